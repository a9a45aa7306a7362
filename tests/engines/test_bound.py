"""The paper's bounds against reference values and its formulas as printed."""

import math

import numpy as np
import pytest
import references
from hypothesis import given
from hypothesis import strategies as st

from harqtail import Scenario, analyze
from harqtail._engines.bound import arq_wait, harq_wait, queue_lengths
from harqtail._link import Errors
from harqtail._link.attempts import attempt_counts, retry_chain

CASES = references.cases("bounds")
RATES = (0.3, 0.2, 0.1, 0.05)


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_reference_values(case):
    result = analyze(Scenario(**case["scenario"]), case["method"])
    found = [result.violation(deadline) for deadline in case["deadline_ms"]]
    assert found == pytest.approx(case["dvp"], rel=1e-6, abs=0)


def algorithm_1(k, q, p, m, m0):
    """The paper's getWaitProbability, line by line; ``p`` is indexed from 1."""
    if k == q:
        return (1 - p[1]) ** q
    if k < q or k > m * q:
        return 0.0
    total = 0.0
    for n in range(min((k - q) // (m - 1), q) + 1):
        succeeds = 1 if m == m0 else 1 - p[m]
        sequence = (math.prod(p[1:m]) * succeeds) ** n
        total += math.comb(q, n) * sequence * algorithm_1(k - m * n, q - n, p, m - 1, m0)
    return total


@pytest.mark.parametrize("attempts", [2, 3, 4])
@pytest.mark.parametrize("queue", [1, 2, 7])
def test_the_convolution_is_algorithm_1(attempts, queue):
    counts = attempt_counts(retry_chain(Errors(RATES), attempts), 0.0)
    wait, _ = harq_wait(np.eye(queue + 1)[queue], counts)
    expected = [algorithm_1(k, queue, (None, *RATES), attempts, attempts) for k in range(len(wait))]
    assert wait == pytest.approx(expected, rel=1e-12, abs=0)


def theorem_1(f, p, zeta, delta, deadline):
    ratio, trip = p / (1 - f), 1 + delta + zeta
    fitting = (deadline + delta) // trip
    top = f * ratio ** (deadline + delta) * (1 - p**fitting * ratio ** (-fitting * trip))
    return p**fitting + top / (f + ratio ** (delta + zeta) - 1)


def persistent(f, p, zeta, delta):
    keys = {"decoding_slots": zeta, "feedback_slots": delta, "max_attempts": "unlimited"}
    return analyze(Scenario(arrival_probability=f, error_rates=[p], **keys), "bound")


@pytest.mark.parametrize(("f", "p"), [(1 / 3, 0.04), (0.6, 0.35), (0.05, 0.8), (0.9, 1e-3)])
@pytest.mark.parametrize(("zeta", "delta"), [(1, 2), (0, 1), (3, 3)])
def test_theorem_1_as_printed(f, p, zeta, delta):
    result, deadlines = persistent(f, p, zeta, delta), range(zeta + 1, 60)
    expected = [theorem_1(f, p, zeta, delta, deadline) for deadline in deadlines]
    assert [result.violation(d) for d in deadlines] == pytest.approx(expected, rel=1e-9, abs=0)


def test_theorem_1_is_smooth_through_its_singularity():
    at, near = (persistent(0.5, p, 0, 1).violation(12) for p in (0.25, 0.25 + 1e-13))
    assert near == pytest.approx(at, rel=1e-10)


def test_the_chain_gives_lemmas_1_and_2_for_arq():
    f, p = 0.4, 0.3
    chain = retry_chain(Errors((p,)), None)
    levels, rest, _ = queue_lengths(f, chain, None, 1e-60)
    above = np.cumsum(levels[::-1])[::-1][1:21] + rest
    assert above == pytest.approx((f * p / ((1 - f) * (1 - p))) ** np.arange(1, 21), rel=1e-10)
    wait, _ = harq_wait(levels, attempt_counts(chain, 1e-70))
    assert wait[:40] == pytest.approx(arq_wait(f, p)[0][:40], rel=1e-9, abs=0)


@pytest.mark.parametrize("f", [0.5, 0.9])
def test_the_finite_chain_is_the_papers_table(f):
    top, last = 5, len(RATES)
    states = [(0, 1), *((q, m) for q in range(1, top + 1) for m in range(1, last + 1))]
    moves = np.zeros((len(states), len(states)))
    for row, (q, m) in enumerate(states):
        again = RATES[m - 1] if m < last else 0.0
        for chance, queue in ((f, q + 1), (1 - f, q)):
            if queue == 0:
                moves[row, 0] += chance
                continue
            moves[row, states.index((min(queue, top), min(m + 1, last)))] += chance * again
            moves[row, states.index((queue - 1, 1))] += chance * (1 - again)
    masses = np.linalg.matrix_power(moves, 2**14)[0]
    levels, _, overflow = queue_lengths(f, retry_chain(Errors(RATES), last), top, 1e-60)
    assert levels == pytest.approx(np.bincount([q for q, _ in states], masses), rel=1e-9)
    assert overflow == pytest.approx(masses[-last:-1] @ RATES[:-1], rel=1e-9)


@pytest.mark.parametrize(
    "keys",
    [
        {
            "error_rates": [0.05, 0.4, 1e-3],
            "decoding_slots": 0,
            "feedback_slots": 0,
            "deadline_ms": 4,
        },
        {
            "error_rates": [0.95, 1e-3],
            "arrival_probability": 0.48,
            "queue_limit": 8,
            "deadline_ms": 21,
            "feedback_slots": 1,
        },
    ],
    ids=["rising rates", "bunched retransmissions"],
)
def test_where_the_formula_is_no_bound_it_is_not_called_one(keys):
    link = Scenario(**keys)
    result = analyze(link, "bound")
    assert result.dvp < analyze(link, "exact").dvp
    assert result.kind == "estimate"
    assert "below the true DVP" in result.warnings[0]


@given(
    st.lists(st.floats(0, 1), min_size=1, max_size=6),
    st.floats(1e-6, 1),
    st.sampled_from(["unlimited", 0, 1, 16]),
    st.sampled_from(["unlimited", 1, 4, 8]),
    st.sampled_from(["bound", "immediate-feedback", "no-queue"]),
)
def test_the_curve_lies_in_the_unit_interval_and_never_rises(rates, f, limit, attempts, method):
    keys = {"arrival_probability": f, "queue_limit": limit, "max_attempts": attempts}
    delays, shares = analyze(Scenario(error_rates=rates, **keys), method).curve
    assert shares[0] == 1
    assert shares[-1] >= 0
    assert (np.diff(shares) <= 0).all()
    assert (np.diff(delays) > 0).all()


@given(
    st.floats(-5, 30),
    st.floats(0.01, 10),
    st.integers(3, 15),
    st.sampled_from(["ir", "chase", "arq"]),
    st.floats(2, 20),
)
def test_more_snr_at_a_fixed_mcs_never_hurts(snr_db, gain_db, mcs, scheme, deadline_ms):
    link = Scenario(mcs=mcs, scheme=scheme, deadline_ms=deadline_ms)
    worse, better = (analyze(link.replace(snr_db=s), "bound") for s in (snr_db, snr_db + gain_db))
    assert better.dvp <= worse.dvp * (1 + 1e-9)
