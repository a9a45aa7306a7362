"""The slot model as a dictionary of states, rule by rule: slow, obvious, and for tiny links only.

It shares nothing with the exact engine but the ``Link``. A state is (queue, line, flight, busy).
The queue holds one flag for each packet, true for the tagged one. The line holds (attempts made,
decoded, tagged), and the flight holds (steps until feedback, that triple or None if done). The
last transmission is on the air for ``busy`` ticks more.
"""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve
from scipy.stats import beta, poisson

from harqtail._link import Bernoulli, Poisson


def _outcomes(link, made, decoded, tagged):
    """The results of sending a block: (chance, what its feedback says, whether delivered now)."""
    errors = link.errors
    fails = 0.0 if decoded else errors.rate(made + 1)
    last = made + 1 == link.max_attempts
    count = made + 1 if link.max_attempts else min(made + 1, len(errors.rates))
    resend_bad, resend_good = (0, 0) if last else (1 - errors.nack_to_ack, errors.ack_to_nack)
    yield fails * resend_bad, (count, False, tagged), False
    yield fails * (1 - resend_bad), None, False
    yield (1 - fails) * resend_good, (count, True, False), tagged
    yield (1 - fails) * (1 - resend_good), None, tagged


def _step(link, step, state, new):
    table, phase = link.timetable, step % len(link.timetable)
    queue, line, flight, busy = state
    length = table.start_of(step + 1) - table.start_of(step)
    line += tuple(block for due, block in flight if due == 0 and block)
    flight = tuple((due - 1, block) for due, block in flight if due > 0)
    queue += new
    block = None
    if busy:
        pass
    elif line and table.retries[phase]:
        block, line = line[0], line[1:]
    elif queue and table.opens[phase] and len(line) + len(flight) < (link.processes or math.inf):
        block, queue = (0, False, any(queue[: link.block_packets])), queue[link.block_packets :]
    queue = queue[: link.queue_limit]
    if block is None:
        yield 1.0, (queue, line, flight, max(busy - length, 0)), False
        return
    busy = max(table.end[phase] - table.start[phase] - length, 0)
    for chance, heard, delivered in _outcomes(link, *block):
        if chance:
            flying = (*flight, (table.feedback[phase] - 1, heard))
            yield chance, (queue, line, flying, busy), delivered


def _batches(link):
    """For each step of a cycle: the chances of n arrivals, and each arrival's lead if periodic."""
    table, arrivals = link.timetable, link.arrivals
    if isinstance(arrivals, Bernoulli):
        f = arrivals.probability
        return [([1 - f, f] if t % table.slot == 0 else [1.0], [0]) for t in table.start]
    if isinstance(arrivals, Poisson):
        widths = [table.start_of(i) - table.start_of(i - 1) for i in range(len(table))]
        return [(poisson.pmf(range(11), arrivals.rate * width), None) for width in widths]
    ratio = Fraction(arrivals.period) / table.period
    times = [arrivals.offset + i * arrivals.period for i in range(-99, ratio.denominator + 1)]
    leads = [
        [table.start_of(i) - t for t in times if table.start_of(i - 1) < t <= table.start_of(i)]
        for i in range(ratio.numerator * len(table))
    ]
    return [([0.0] * len(lead) + [1.0], lead) for lead in leads]


def _moves(link, batches, step, state):
    for count, chance in enumerate(batches[step % len(batches)][0]):
        if chance:
            for weight, after, delivered in _step(link, step, state, (False,) * count):
                yield chance * weight, after, delivered


def _stationary(link, batches):
    nodes = [(0, ((), (), (), 0))]
    index, entries = {nodes[0]: 0}, []
    for row, (step, state) in enumerate(nodes):
        for chance, after, _ in _moves(link, batches, step, state):
            node = ((step + 1) % len(batches), after)
            if index.setdefault(node, len(nodes)) == len(nodes):
                nodes.append(node)
            entries.append((chance, index[node], row))
    entries += [(-1.0, row, row) for row in range(len(nodes))]
    entries += [(1.0, 0, row) for row in range(len(nodes))]  # the masses add up to 1
    values, rows, columns = zip(*entries, strict=True)
    masses = spsolve(coo_array((values, (rows, columns))).tocsc(), np.eye(1, len(nodes))[0])
    return [(*node, mass * len(batches)) for node, mass in zip(nodes, masses, strict=True)]


def _has_tag(state):
    queue, line, flight, _ = state
    return any(queue) or any(b[2] for b in line) or any(b and b[2] for _, b in flight)


def violations(link, deadlines):
    """The violation probability at each deadline (ticks). The queue must be limited."""
    table, batches = link.timetable, _batches(link)
    found = _stationary(link, batches)
    on_time, offered = np.zeros(len(deadlines)), 0.0
    for first, (law, leads) in enumerate(batches):
        width = table.start_of(first) - table.start_of(first - 1)
        for count, place in [(n, j) for n in range(len(law)) for j in range(n) if law[n]]:
            offered += law[count]
            new = tuple(j == place for j in range(count))
            step = first
            moves = [
                (mass * chance, after, delivered)
                for phase, state, mass in found
                if phase == first
                for chance, after, delivered in _step(link, first, state, new)
            ]
            while table.start_of(step) - table.start_of(first) <= max(deadlines):
                delay = table.end_of(step) - table.start_of(first) + float(link.latency)
                slack = np.asarray(deadlines) - delay
                if leads is None:  # the lead of one of several uniform points
                    fits = beta.cdf(slack / width, count - place, place + 1)
                else:
                    fits = slack >= float(leads[place]) - 1e-9
                on_time += law[count] * fits * sum(mass for mass, _, done in moves if done)
                live = defaultdict(float)
                for mass, state, _ in moves:
                    if _has_tag(state):
                        live[state] += mass
                step += 1
                moves = [
                    (mass * chance, after, delivered)
                    for state, mass in live.items()
                    for chance, after, delivered in _moves(link, batches, step, state)
                ]
    return 1 - on_time / offered
