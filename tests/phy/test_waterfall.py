import math

import numpy as np
import pytest
from scipy.special import ndtr

from harqtail._phy.blocklength import Code, undecoded_chase
from harqtail._phy.channel import Channel
from harqtail._phy.rates import conditional
from harqtail._phy.waterfall import Waterfall, table_rates

CURVE = Waterfall(((0, 1), (1, 0.8), (2, 0.1), (3, 1e-3), (4, 0), (5, 0)), resolution=1e-4)


def steady(snr_db):
    return Channel(10 ** (snr_db / 10), math.inf, 1)


def first(curve, channel):
    return [row[0] for row in table_rates(curve, 1.0, channel, "arq", 1, 1)]


@pytest.mark.parametrize(("snr_db", "bler"), CURVE.points[1:4])
@pytest.mark.parametrize("scheme", ["arq", "chase", "ir"])
def test_without_fading_the_table_is_used_as_it_is(scheme, snr_db, bler):
    rows = table_rates(CURVE, 1.0, steady(snr_db), scheme, 1, 2)
    assert [row[0] for row in rows] == pytest.approx([bler] * 3, rel=1e-9)


@pytest.mark.parametrize("snr_db", [4, 5, 80])
def test_a_zero_is_somewhere_below_the_resolution(snr_db):
    estimate, least, most = first(CURVE, steady(snr_db))
    assert 0 == least < estimate < most == pytest.approx(1e-4)


def test_below_the_grid_every_block_is_taken_to_fail():
    curve = Waterfall(CURVE.points[2:], 1e-4)
    assert first(curve, steady(1)) == pytest.approx([1, 0.1, 1])


def test_an_error_floor_stays_but_does_not_persist_over_attempts():
    curve = Waterfall(((0, 0.5), (2, 1e-3), (4, 1e-3)), 1e-3)
    rates = table_rates(curve, 0.5, steady(30), "ir", 1, 3)[0]
    assert rates == pytest.approx([1e-3] * 3)


def test_a_block_fails_with_any_of_its_code_blocks():
    assert first(Waterfall(CURVE.points, 1e-4, 3), steady(2))[0] == pytest.approx(1 - 0.9**3)


@pytest.mark.parametrize("channel", [Channel(10, 0, 1), Channel(3, 5, 2)])
def test_a_table_of_the_formula_gives_the_formula(channel):
    code = Code(500, 1.0, True)
    snr_db = np.arange(-3, 3.1, 0.25)
    capacity = np.log1p(10 ** (snr_db / 10))
    bler = ndtr((code.rate - capacity) / np.sqrt(code.variance(capacity)))
    curve = Waterfall(tuple(zip(snr_db, bler, strict=True)), bler[-1])
    expected = conditional(undecoded_chase(code, channel, 2, 3))
    rates = table_rates(curve, 1.0, channel, "chase", 2, 3)[0]
    assert rates == pytest.approx(expected, rel=1e-3, abs=0)


def test_incremental_redundancy_against_sampled_fades():
    efficiency, gap = 0.8, CURVE.gap(0.8)
    assert 10 * math.log10(gap * (2**efficiency - 1)) == pytest.approx(1.4, abs=0.01)
    snrs = np.random.default_rng(3).exponential(0.8, (3, 300_000))
    chances = CURVE.bler(gap * (np.cumprod(1 + snrs / gap, axis=0) - 1))[0]
    ours = np.cumprod(table_rates(CURVE, efficiency, Channel(0.8, 0, 1), "ir", 1, 3)[0])
    error = chances.std(axis=1) / math.sqrt(chances.shape[1])
    assert np.all(np.abs(ours - chances.mean(axis=1)) < 4 * error)
