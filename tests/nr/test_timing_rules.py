from fractions import Fraction

import pytest

from harqtail._errors import ScenarioError
from harqtail._nr.processing import n1_symbols, n2_symbols
from harqtail._nr.requests import grant_period_warning, request_period_symbols
from harqtail._nr.tdd import pattern_warning


def test_processing_times():
    spacings = (15, 30, 60, 120, 480, 960)
    assert [n1_symbols(scs, 1) for scs in spacings] == [8, 10, 17, 20, 80, 160]
    assert [n2_symbols(scs, 1) for scs in spacings] == [10, 12, 23, 36, 144, 288]
    assert [n1_symbols(scs, 2) for scs in spacings[:3]] == [3, 4.5, 9]
    assert [n2_symbols(scs, 2) for scs in spacings[:3]] == [5, 5.5, 11]


@pytest.mark.parametrize(
    ("scs_khz", "capability", "fix"), [(120, 2, "ue_capability = 1"), (240, 1, "decoding_slots")]
)
def test_undefined_processing_times_are_refused(scs_khz, capability, fix):
    with pytest.raises(ScenarioError, match=f"or {fix}"):
        n2_symbols(scs_khz, capability)


@pytest.mark.parametrize("scs_khz", [15, 30, 60, 120, 480, 960])
def test_ten_milliseconds_is_a_request_period_at_every_data_spacing(scs_khz):
    assert request_period_symbols(scs_khz, Fraction(10)) == 14 * 10 * scs_khz // 15


def test_a_refused_request_period_lists_the_allowed_ones():
    with pytest.raises(
        ScenarioError, match=r"0\.0714, 0\.25, 0\.5, 1, 2, 2\.5, 4, 5, 8, 10, 20, 40, 80 ms"
    ) as caught:
        request_period_symbols(30, Fraction(16))
    assert caught.value.key == "sr_period_ms"
    assert request_period_symbols(15, Fraction(16)) == 14 * 16
    assert request_period_symbols(15, Fraction(320), satellite=True) == 14 * 320
    with pytest.raises(ScenarioError, match="not allowed at 15 kHz"):
        request_period_symbols(15, Fraction(320))
    with pytest.raises(ScenarioError, match="carries no data"):
        request_period_symbols(240, Fraction(10))


@pytest.mark.parametrize(
    ("scs_khz", "symbols", "allowed"),
    [
        (30, 2, True),
        (30, 7, True),
        (30, 4, False),
        (30, 21, False),
        (30, 3 * 14, True),
        (15, 640 * 14, True),
        (15, 641 * 14, False),
        (480, 7, False),
    ],
)
def test_grant_periods(scs_khz, symbols, allowed):
    assert (grant_period_warning(scs_khz, symbols) is None) == allowed


@pytest.mark.parametrize(
    ("pattern", "scs_khz"),
    [
        ("DDDSU", 30),
        ("DDDSU" * 3, 30),
        ("DDDSU", 120),
        ("DDDDU", 15),
        ("DDDSUDDSUU", 30),
        ("DDDDDDDSUU", 30),
        ("DDDSUUDDDD", 30),  # 3 ms and 2 ms
        ("DSSU", 30),
        ("UUU", 120),
    ],
)
def test_allowed_patterns(pattern, scs_khz):
    assert pattern_warning(pattern, scs_khz) is None


@pytest.mark.parametrize(
    ("pattern", "scs_khz", "cause"),
    [
        ("DSU", 15, "every 3 ms, which does not divide 20 ms"),
        ("DDDDDSU", 30, "every 3.5 ms"),
        ("DUDDUDDDSU", 30, "not one or two runs"),
        ("DU", 120, "does not last one of 0.5, 0.625"),
        ("DSUDDDDDSU", 30, "does not last one of 0.5, 1, 2, 2.5, 3, 4, 5, 10 ms"),
        ("D" * 639 + "U" + "D" * 638 + "UU", 960, "4, 5 ms"),
    ],
)
def test_forbidden_patterns(pattern, scs_khz, cause):
    assert cause in pattern_warning(pattern, scs_khz)
