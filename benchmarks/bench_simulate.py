"""The simulator beside SimPy, and its rare-event run beside its own plain one."""

from collections.abc import Iterator
from functools import partial

from benchmarks.harness import Row, seconds
from benchmarks.simpy_link import violations
from harqtail import Scenario
from harqtail._build.link import build
from harqtail._engines.link import simulate

SLOT = 14
PLAIN_PACKETS, STEPPED_PACKETS, SIMPY_PACKETS = 10**8, 2 * 10**7, 100_000
QUEUE = {"error_rates": [0.1, 1e-4, 1e-5, 1e-5]}
TAILS = {
    "own failures": (Scenario(snr_db=15), 16.5),
    "queue": (Scenario(**QUEUE, arrival_probability=0.8), 25),
    "GEO stalls": (Scenario(**QUEUE, arrival_probability=0.02, feedback_slots=540), 1680),
}


def run() -> Iterator[Row]:
    link, deadline = build(Scenario()).link, 8.5 * SLOT
    peer = partial(violations, SIMPY_PACKETS, 1 / 3, link.errors.rates, 4, 16, 7.5)
    simpy_rate = SIMPY_PACKETS / seconds(peer)
    plain_s = seconds(partial(simulate, link, deadline, packets=PLAIN_PACKETS))
    rate = PLAIN_PACKETS / plain_s
    detail = f"{rate:.3g} against {simpy_rate:.3g} packets a second"
    yield Row("Plain simulation of the default link, times SimPy", rate / simpy_rate, detail, 500)

    stepped = build(Scenario(queue_limit=1000)).link
    rate = STEPPED_PACKETS / seconds(partial(simulate, stepped, deadline, packets=STEPPED_PACKETS))
    detail = f"{rate:.3g} packets a second, with a queue limit"
    yield Row("The kernel for any link, times SimPy", rate / simpy_rate, detail)

    for name, (scenario, deadline_ms) in TAILS.items():
        rare = partial(simulate, build(scenario).link, deadline_ms * SLOT, precision=0.1)
        value, _, high = rare().sampling.dvp
        rare_s = seconds(rare)
        detail = f"{value:.2g} ± {high / value - 1:.0%} in {rare_s:.2f} s, against {plain_s:.2f} s"
        title = f"Time for ±10% near 1e-9 ({name}), over that for 1e8 plain packets"
        yield Row(title, rare_s / plain_s, detail, at_most=1)
