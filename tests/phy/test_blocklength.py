"""The quadrature and the lattice, against SciPy's densities and direct integration."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import ndtr

from harqtail._phy.blocklength import Code, undecoded_chase, undecoded_ir
from harqtail._phy.channel import Channel


def snr_law(channel, copies=1):
    branches = channel.antennas * copies
    unit = channel.mean_snr / (1 + channel.k_factor)
    if channel.k_factor == 0:
        return stats.gamma(branches, scale=unit)
    return stats.ncx2(2 * branches, 2 * branches * channel.k_factor, scale=unit / 2)


def dispersion(code, snr):
    return snr * (2 + snr) / (1 + snr) ** 2 / math.log(2) ** 2 if code.true_dispersion else 1.0


def failing(code, *snrs):
    """The formula as it is printed, in bits."""
    bits = sum(np.log1p(snr) for snr in snrs) / math.log(2)
    spread = np.sqrt(sum(dispersion(code, snr) for snr in snrs) / code.channel_uses)
    return ndtr((code.efficiency - bits) / spread)


def log_snr_grid(code, law, points):
    """An even grid in ln S and the density on it, for Simpson's rule."""
    top = min(2 ** (code.efficiency + 25 / math.sqrt(code.channel_uses)), law.isf(1e-13))
    log_snr = np.linspace(math.log(law.ppf(law.cdf(top) * 1e-24)), math.log(top), points)
    return log_snr, law.pdf(np.exp(log_snr)) * np.exp(log_snr)


CORNERS = [
    (1800, 0.49, Channel(1e8, 0, 1)),
    (1800, 0.49, Channel(1e-2, 0, 1)),
    (180, 0.0586, Channel(1e-5, 0, 1)),
    (49500, 7.4, Channel(300, 0, 2)),
    (25, 1.6, Channel(1000, 0, 2)),
    (1800, 0.49, Channel(0.003, 0, 256)),
    (360, 2.4, Channel(10, 10, 2)),
    (1800, 1.0, Channel(1.3, 1000, 1)),
    (1800, 1.0, Channel(0.04, 3, 40)),
    (900, 0.3, Channel(10, 0.001, 3)),
]


@pytest.mark.parametrize("true_dispersion", [False, True])
@pytest.mark.parametrize(("uses", "efficiency", "channel"), CORNERS)
def test_one_copy_and_chase_against_direct_integration(uses, efficiency, channel, true_dispersion):
    code = Code(uses, efficiency, true_dispersion)
    chase = undecoded_chase(code, channel, 1, 2)
    for copies in (1, 2):
        log_snr, density = log_snr_grid(code, snr_law(channel, copies), 100_001)
        expected = integrate.simpson(density * failing(code, np.exp(log_snr)), x=log_snr)
        if expected > 1e-25:
            assert chase[copies - 1] == pytest.approx(expected, rel=1e-7, abs=0)
        else:
            assert chase[copies - 1] < 1e-24
    assert undecoded_ir(code, channel, 1, 1) == pytest.approx(chase[:1], rel=1e-7, abs=0)


@pytest.mark.parametrize("true_dispersion", [False, True])
@pytest.mark.parametrize(
    ("uses", "efficiency", "channel"),
    [
        (180, 0.49, Channel(1e7, 0, 1)),
        (25, 1.6, Channel(30, 0, 2)),
        (180, 2.4, Channel(2, 10, 2)),
        (1800, 1.0, Channel(0.5, 1000, 1)),
        (1800, 0.49, Channel(0.001, 0, 256)),
        (720, 0.06, Channel(1e-2, 0, 1)),
    ],
)
def test_two_copies_against_a_double_integral(uses, efficiency, channel, true_dispersion):
    code = Code(uses, efficiency, true_dispersion)
    log_snr, density = log_snr_grid(code, snr_law(channel), 1501)
    snr, weights = np.exp(log_snr), density * (log_snr[1] - log_snr[0])
    expected = weights @ failing(code, snr, snr[:, None]) @ weights
    assert expected > 1e-25
    assert undecoded_ir(code, channel, 1, 2)[1] == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("snr", "efficiency", "copies", "attempts"),
    [(10, 0.49, 1, 8), (0.03, 1.0, 7, 9), (0.004, 7.4, 32, 45), (1, 5.5, 4, 6)],
)
def test_many_copies_against_laplace_inversion(snr, efficiency, copies, attempts):
    """Under Rayleigh fading E (1 + S)^−s has a closed form; invert its power at the saddle."""
    code, count = Code(9000, efficiency, False), copies * attempts

    def transform(s):
        one = mpmath.expint(s, 1 / snr) / snr * mpmath.exp(1 / snr + (s * code.deviation) ** 2 / 2)
        return one**count * mpmath.exp(s * code.rate) / s

    saddle = min(np.geomspace(1, 600, 25), key=lambda s: abs(transform(s)))
    step, total = saddle / 40, transform(saddle) / 2
    for point in range(1, 2000):
        total += (term := transform(mpmath.mpc(saddle, point * step))).real
        if abs(term) < 1e-9 * abs(total):
            break
    ours = undecoded_ir(code, Channel(snr, 0, 1), copies, attempts)[-1]
    assert ours == pytest.approx(float(total * step / mpmath.pi), rel=1e-6, abs=0)


def test_true_dispersion_against_sampled_fades():
    code, channel = Code(120, 2.0, True), Channel(0.25, 2, 2)
    snrs = snr_law(channel).rvs((6, 200_000), random_state=np.random.default_rng(1))
    for attempt, ours in enumerate(undecoded_ir(code, channel, 2, 3), 1):
        chances = failing(code, *snrs[: 2 * attempt])
        assert abs(ours - chances.mean()) < 4 * stats.sem(chances)


@pytest.mark.parametrize("true_dispersion", [False, True])
def test_without_fading_the_formula_holds_as_it_is(true_dispersion):
    code, channel = Code(200, 1.0, true_dispersion), Channel(0.2, math.inf, 2)
    ir = [failing(code, *[0.4] * copies) for copies in (2, 4)]
    chase = [failing(code, 0.4 * copies) for copies in (2, 4)]
    assert undecoded_ir(code, channel, 2, 2) == pytest.approx(ir, rel=1e-10, abs=0)
    assert undecoded_chase(code, channel, 2, 2) == pytest.approx(chase, rel=1e-10, abs=0)


@pytest.mark.parametrize("undecoded", [undecoded_ir, undecoded_chase])
@pytest.mark.parametrize("k_factor", [0, 10, math.inf])
def test_with_true_dispersion_nothing_is_decoded_from_no_signal(undecoded, k_factor):
    chances = undecoded(Code(156, 0.26, True), Channel(1e-8, k_factor, 1), 32, 64)
    assert chances == pytest.approx(1, rel=1e-6)


@given(st.sampled_from([0, 0.001, 1, 1000]), st.integers(1, 256), st.integers(1, 2048))
def test_the_rule_has_the_mass_and_mean_of_the_channel(k_factor, antennas, copies):
    capacity, weights = Channel(0.1, k_factor, antennas).rule(100.0, 1.0, copies)
    assert weights.sum() == pytest.approx(1, rel=1e-8)
    assert weights @ np.expm1(capacity) == pytest.approx(0.1 * antennas * copies, rel=1e-8)
