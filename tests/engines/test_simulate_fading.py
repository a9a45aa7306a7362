"""Jakes fading: the process itself, and links that suffer it."""

import numpy as np
import pytest
from scipy.special import j0
from simulated import SLOT, agrees, link_of

from harqtail._engines import exact
from harqtail._engines.link import simulate
from harqtail._engines.link.model import channel_of
from harqtail._engines.link.records import layout
from harqtail._engines.sampling.compiled import entry
from harqtail._engines.sampling.fading import gain, locate, renew

LONE = {"period_ms": 50, "offset_ms": 0}


@entry
def read_gains(channel, stream, ticks, gains):
    renew(channel, stream[0])
    for index in range(len(ticks)):
        locate(channel, ticks[index], 0)
        gains[index] = gain(channel, 0, 0)


def gains_at(ticks, doppler_hz):
    fading = link_of(doppler_hz=doppler_hz, snr_db=0).errors.fading
    gains = np.zeros(len(ticks), complex)
    read_gains(channel_of(fading), np.ones(1, layout(random=np.uint64)), ticks, gains)
    return gains, fading.doppler


@pytest.mark.parametrize(("doppler_hz", "step"), [(9.72, 101), (1000, 1)])
def test_autocorrelation_is_j0(doppler_hz, step):
    gains, doppler = gains_at(np.arange(2**20) * step, doppler_hz)
    measured = np.fft.ifft(np.abs(np.fft.fft(gains)) ** 2)[:600] / len(gains)
    periods = doppler * step * np.arange(600)
    error = np.abs(measured - j0(2 * np.pi * periods))
    assert error[periods < 3].max() < 0.012
    assert error.max() < 0.11  # it dies out sooner than J0


def test_deep_fades_are_rayleigh():
    power = np.abs(gains_at(np.arange(2**20) * 1009, 9.72)[0]) ** 2
    for level in (1e-4, 1e-2, 1, 8):
        expected = -np.expm1(-level) * len(power)
        spread = (expected * np.exp(-level)) ** 0.5
        assert np.count_nonzero(power < level) == pytest.approx(expected, abs=5 * spread)


@pytest.mark.parametrize("options", [{"packets": 600_000}, {"precision": 0.06}])
def test_walking_pace(options):
    """Monte Carlo figures, good to about 2%, for attempts 4 ms apart at 9.72 Hz."""
    outcome = simulate(link_of(doppler_hz=9.72, **LONE), 14 * SLOT, **options)
    undecoded = outcome.tail.violations(np.array([2, 6, 10, 14]) * SLOT)
    assert undecoded == pytest.approx([3.97e-2, 1.22e-2, 3.25e-3, 1.07e-3], rel=0.1)
    assert agrees(outcome.sampling.dvp, 1.07e-3, 0.01 * 1.07e-3)


@pytest.mark.parametrize(
    "keys",
    [
        {"scheme": "ir", "snr_db": -3, "phy": "nr"},
        {"scheme": "chase", "snr_db": -6, "antennas": 2},
        {"scheme": "arq", "snr_db": -2, "fading": "rician", "repetitions": 2},
    ],
    ids=lambda keys: keys["scheme"],
)
def test_very_fast_fading_is_independent(keys):
    truth = exact.solve(link_of(**LONE, **keys)).tail
    tail = simulate(link_of(doppler_hz=2e4, **LONE, **keys), 99 * SLOT, packets=40_000).tail
    deadlines = truth.knots()[:3]
    assert tail.violations(deadlines) == pytest.approx(truth.violations(deadlines), abs=0.01)


def test_a_deep_slow_fade_lasts_through_all_attempts():
    """If the channel stands still, four Chase attempts are one attempt at four times the SNR."""
    keys = {"antennas": 4, "scheme": "chase", "fading": "rician", "rician_k_db": 0}
    still = link_of(**keys, snr_db=5, doppler_hz=0.3, period_ms=500, offset_ms=0)
    truth = link_of(**keys, snr_db=5 + 10 * np.log10(4)).errors.rates[0]
    assert truth < 1e-6
    assert agrees(simulate(still, 14 * SLOT, precision=0.2).sampling.dvp, truth)


def test_a_rare_wait_behind_anothers_fade():
    """Nearly all violations here need one fade in an earlier packet and two in the tagged one."""
    truth = exact.solve(link_of(antennas=2)).tail.violation(10 * SLOT)
    link = link_of(antennas=2, doppler_hz=1500)
    assert truth < 1e-10
    assert agrees(simulate(link, 10 * SLOT, precision=0.3).sampling.dvp, truth, 0.02 * truth)


def test_a_deep_fade_is_found_after_the_wait_for_a_grant():
    keys = {**LONE, "access": "dynamic", "sr_period_ms": 20, "antennas": 2}
    truth = np.prod(link_of(**keys).errors.rates)
    assert truth < 1e-12
    estimate = simulate(link_of(**keys, doppler_hz=1500), 45 * SLOT, precision=0.2).sampling.dvp
    assert agrees(estimate, truth, 0.02 * truth)


def test_neighbours_share_a_slow_fade():
    link = link_of(doppler_hz=0.5, period_ms=10, offset_ms=0, max_attempts=1, snr_db=20)
    sampling = simulate(link, 5 * SLOT, run_length=2, precision=0.2).sampling
    assert sampling.misses_in_a_row.value > 0.4 * sampling.dvp.value
