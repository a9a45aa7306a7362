import numpy as np
import pytest
from scipy import stats

from harqtail._phy.evidence import estimated_rates, outage_warning, upper_rates


def test_no_failures_is_not_a_rate_of_zero():
    assert estimated_rates([1140, 0], [0, 0]) == (0.5 / 1141, 0.5)
    assert upper_rates([1140, 0], [0, 0]) == pytest.approx((1 - 0.025 ** (1 / 1140), 1))
    assert upper_rates([1140], [0]) == pytest.approx((1 - 0.05 ** (1 / 1140),))


def test_the_limits_spend_exactly_five_percent():
    attempts, failures = [3756, 353, 182, 179], [353, 182, 179, 170]
    risks = stats.binom.cdf(failures, attempts, upper_rates(attempts, failures))
    assert np.prod(1 - risks) == pytest.approx(0.95, rel=1e-9)


def test_limits_hold_their_digits_for_huge_counts():
    assert upper_rates([10**15], [0])[0] == pytest.approx(-np.log(0.05) / 1e15, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("blocks", "rates", "tight"),
    [
        (20_000, (0.3, 0.4, 0.5, 0.6), True),
        (1000, (0.0037, 0.9), False),
        (300, (0.1, 0.1, 0.1, 0.1), False),
    ],
)
def test_coverage(blocks, rates, tight):
    rng, logs, missed = np.random.default_rng(2), 4000, 0
    for _ in range(logs):
        counts = [blocks]
        for rate in rates:
            counts.append(int(rng.binomial(counts[-1], rate)))
        missed += np.any(np.less(upper_rates(counts[:-1], counts[1:]), rates))
    slack = 3 * (0.05 * 0.95 / logs) ** 0.5
    assert missed / logs < 0.05 + slack
    assert not tight or missed / logs > 0.05 - slack


@pytest.mark.parametrize(
    ("attempts", "failures", "outage"),
    [
        ([3756, 353, 182, 179], [353, 182, 179, 170], True),
        ([543, 11, 11, 11, 11], [11] * 5, True),
        ([10_000, 1000, 100, 10], [1000, 100, 10, 1], False),
        ([1000, 900, 500], [900, 500, 100], False),
        ([1000, 1, 1], [1, 1, 0], False),
        ([1140, 0, 0, 0], [0] * 4, False),
        ([1140], [3], False),
    ],
)
def test_outages(attempts, failures, outage):
    assert (outage_warning(attempts, failures) is not None) == outage
