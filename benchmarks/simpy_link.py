"""The FDD link as an ordinary SimPy model: one process for each packet, and two resources."""

import random

import simpy


def violations(packets, probability, error_rates, round_trip, processes, deadline, seed=0):
    """The share of packets that are lost, or whose last attempt ends over ``deadline`` slots in."""
    env, draw = simpy.Environment(), random.Random(seed)
    harq = simpy.Resource(env, processes)
    channel = simpy.PriorityResource(env, 1)
    missed = 0

    def packet():
        nonlocal missed
        arrived, on_time = env.now, False
        with harq.request() as process:
            yield process
            for attempt, rate in enumerate(error_rates):
                with channel.request(priority=0 if attempt else 1) as slot:
                    yield slot
                    yield env.timeout(1)
                decoded = draw.random() >= rate
                on_time = decoded and env.now - arrived <= deadline
                yield env.timeout(round_trip - 1)
                if decoded:
                    break
        missed += not on_time

    def source():
        for _ in range(packets):
            gap = 1
            while draw.random() >= probability:
                gap += 1
            yield env.timeout(gap)
            env.process(packet())

    env.process(source())
    env.run()
    return missed / packets
