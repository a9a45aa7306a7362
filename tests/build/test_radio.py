import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from references import cases

from harqtail._build.radio import formula_rates, radio
from harqtail._errors import ScenarioError
from harqtail._phy.blocklength import Code
from harqtail._phy.channel import Channel
from harqtail._scenario.scenario import Scenario

EXAMPLE_TABLE = Path(__file__).parents[2] / "examples" / "data" / "bler.csv"


def of(**keys):
    return radio(Scenario(**keys))


def warned(found, text):
    return any(text in warning for warning in found.warnings)


@pytest.mark.parametrize("case", cases("error_rates"))
def test_reference_rates(case):
    found = of(**case["scenario"])
    assert found.mcs == case["mcs"]
    assert found.rates == pytest.approx(case["error_rates"], rel=1e-6, abs=0)


links = st.fixed_dictionaries(
    {
        "packet_bytes": st.just(1),
        "phy": st.sampled_from(["ideal", "nr"]),
        "scheme": st.sampled_from(["ir", "chase", "arq"]),
        "resource_blocks": st.integers(1, 275),
        "mcs": st.integers(0, 27),
        "mcs_table": st.integers(1, 2),
        "antennas": st.sampled_from([1, 1, 2, 8, 256]),
        "fading": st.sampled_from(["rayleigh", "rician", "none"]),
        "max_attempts": st.sampled_from([1, 4, 64]),
        "repetitions": st.sampled_from([1, 1, 3, 32]),
    }
)


@given(links, st.floats(-50, 70), st.floats(0.01, 10))
def test_more_snr_never_hurts(keys, snr_db, more_db):
    low, high = of(snr_db=snr_db, **keys), of(snr_db=snr_db + more_db, **keys)
    assert len(low.rates) == keys["max_attempts"]
    assert all(0 <= rate <= 1 for rate in low.rates + high.rates)
    assert np.all(np.cumprod(high.rates) <= np.cumprod(low.rates) * (1 + 1e-6) + 1e-30)


@pytest.mark.parametrize("phy", ["ideal", "nr"])
@pytest.mark.parametrize("scheme", ["ir", "chase", "arq"])
def test_an_attempt_of_three_copies_is_three_attempts_of_one(scheme, phy):
    single = np.cumprod(of(scheme=scheme, phy=phy, max_attempts=6).rates)
    triple = np.cumprod(of(scheme=scheme, phy=phy, max_attempts=2, repetitions=3).rates)
    assert triple == pytest.approx(single[2::3], rel=1e-7, abs=0)


def test_unlimited_attempts_keep_the_rates_that_matter():
    assert of(scheme="arq", max_attempts="unlimited").rates == of(scheme="arq").rates[:1]
    rates = of(max_attempts="unlimited").rates
    assert math.prod(rates) < 1e-30 < math.prod(rates[:-1])
    assert warned(of(max_attempts="unlimited", snr_db=-22), "after 64 attempts")


def test_loads_share_one_computation():
    formula_rates.cache_clear()
    for load in (0.1, 0.2, 0.3):
        of(arrival_probability=load, deadline_ms=1 / load)
    assert formula_rates.cache_info().misses == 1


def test_imports_stay_light():
    script = """
import sys
from harqtail._build.radio import radio
from harqtail._scenario.scenario import Scenario
radio(Scenario(error_rates=[0.1]))
assert "scipy" not in sys.modules
radio(Scenario())
assert not {"numba", "pandas", "scipy.stats"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_mini_slot_has_its_share_of_the_channel_uses():
    found = of(mini_slot_symbols=7)
    assert (found.channel_uses, found.mcs) == (900, 7)


@pytest.mark.parametrize(
    ("keys", "needed"),
    [
        ({"packet_bytes": 5000}, 41),
        ({"mcs": 0}, 19),
        ({"packet_bytes": 1000, "mini_slot_symbols": 2}, 57),
        ({"packet_bytes": 10**6, "phy": "nr"}, 37),
    ],
)
def test_a_packet_that_does_not_fit_is_told_the_blocks_that_it_needs(keys, needed):
    with pytest.raises(ScenarioError, match=f"it needs {needed} resource blocks"):
        of(resource_blocks=needed - 1, **keys)
    assert of(resource_blocks=needed, **keys).segments <= 256


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"mcs": 28, "mcs_table": 2}, "mcs"),
        ({"phy": "nr", "mini_slot_symbols": 2, "dmrs_elements": 24}, "dmrs_elements"),
        ({"bler_table": EXAMPLE_TABLE, "mcs": 4}, "mcs"),
    ],
)
def test_refusals(keys, key):
    with pytest.raises(ScenarioError) as caught:
        of(**keys)
    assert caught.value.key == key


def test_the_transport_block_and_its_crc_set_the_efficiency():
    found = of(phy="nr")
    assert (found.mcs, found.block_bits, found.segments, found.channel_uses) == (4, 984, 1, 1560)
    assert found.efficiency == (984 + 16) / 1560
    assert (found.true_dispersion, found.warnings) == (True, ())


def test_the_gap_costs_snr():
    found = of(phy="nr", snr_db=13, implementation_gap_db=3)
    assert (found.mean_snr, found.rates) == (10, of(phy="nr").rates)


def test_auto_takes_the_fewest_segments_then_the_lowest_mcs():
    keys = {"phy": "nr", "packet_bytes": 1500}
    found = of(**keys)
    assert found.segments == of(mcs=28, **keys).segments == 2
    assert of(mcs=found.mcs - 1, **keys).segments == 3
    assert warned(found, "of first attempts fail")
    assert not of(snr_db=30, **keys).warnings


def test_a_code_rate_that_real_receivers_skip_gets_a_warning():
    assert warned(of(phy="nr", mcs=28, resource_blocks=1, mini_slot_symbols=2), "code rate")


def test_measured_rates():
    found = of(error_rates=[0.1, 0.5], packet_bytes=1249)
    assert (found.mcs, found.segments, found.rates) == (None, 1, (0.1, 0.5, 0.5, 0.5))
    assert (found.mean_snr, found.upper_rates) == (None, None)
    doubled = of(error_rates=[0.5, 0.25, 0.125], repetitions=2, max_attempts=2)
    assert doubled.rates == (0.5 * 0.25, 0.125**2)
    assert of(error_rates=[0.1], phy="nr", packet_bytes=1500).segments == 2
    larger = of(error_rates=[0.1], packet_bytes=1250)  # 1,800 channel uses of 5.55 bits
    assert (larger.segments, warned(larger, "takes 2 transport blocks")) == (2, True)
    assert of(attempt_counts=[9], failure_counts=[1], mcs=0).segments == 2


def test_counts():
    counts = {"attempt_counts": [1000, 100], "failure_counts": [100, 5]}
    found = of(max_attempts=3, **counts)
    assert found.rates == (0.1, 0.05, 0.05)
    assert found.upper_rates == pytest.approx((0.1203, 0.1126, 1), abs=2e-4)
    assert warned(found, "no attempt 3")
    assert not of(max_attempts=2, **counts).warnings

    both = of(max_attempts=2, error_rates=[0.09, 0.5], **counts)
    assert (both.rates, both.upper_rates) == ((0.09, 0.5), (found.upper_rates[0], 0.5))
    assert warned(both, "higher than the counts")


def test_the_example_table_is_close_to_the_formula_that_made_it():
    found = of(bler_table=EXAMPLE_TABLE)
    code, channel = Code(2040, 2 * 251 / 1024, True), Channel(10 ** (8.5 / 10), 0, 1)
    assert found.rates == pytest.approx(formula_rates(code, channel, "ir", 1, 4), rel=0.01)
    assert found.mean_snr is None
    assert warned(found, "after attempt 4")
    assert not of(bler_table=EXAMPLE_TABLE, scheme="arq").warnings


def test_an_edited_table_is_read_again(tmp_path):
    path = tmp_path / "table.csv"
    for bler in (0.25, 0.125):
        path.write_text(f"snr,bler\n0,0.9\n10,{bler}\n")
        found = of(bler_table=path, fading="none")
        assert found.rates[0] == pytest.approx(bler)
        assert warned(found, "no mcs column")


@pytest.mark.parametrize(("category", "mcs"), [("0", 21), ("1", 20)])
def test_sionnas_uplink_tables_number_the_mcs_as_with_transform_precoding(tmp_path, category, mcs):
    curves = {"24": {"BLER": [1, 0.5, 0.3]}, "2000": {"BLER": [1, 0.1, 0]}}
    rows = {"MCS": {"20": {"SNR_db": [5, 10, 15], "CBS": curves}}}
    path = tmp_path / "table.json"
    path.write_text(json.dumps({"category": {category: {"index": {"1": rows}}}}))
    found = of(bler_table=path, fading="none", phy="nr", resource_blocks=20)
    assert found.mcs == mcs
    assert found.rates[0] == pytest.approx(1 - 0.9**2)  # two code blocks
    assert warned(found, f"took MCS {mcs}")
    assert warned(found, "blocks of 2,000 bits")
    with pytest.raises(ScenarioError, match="no curves for mcs_table = 2"):
        of(bler_table=path, mcs_table=2)


def test_sionnas_own_table(samples):
    path = samples / "bler" / "PUSCH_table1.json"
    found = of(bler_table=path)
    gap_db = 10 * math.log10(found.rates[0] / of().rates[0])
    assert 0.5 < gap_db < 2
    assert warned(found, "down to 0.00033")
    assert warned(of(bler_table=path, mcs=5), "whole waterfall")
    assert all(0 < rate < 1 / 3000 for rate in of(bler_table=path, fading="none").rates)
