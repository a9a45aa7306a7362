"""Copies that are taken to fade apart keep their figure, and get a warning."""

from pathlib import Path

import pytest

from harqtail import Scenario, analyze

TESTS = Path(__file__).parents[1]
LINK = Scenario.load(TESTS / "faults" / "repetitions.toml")


def doubts(scenario):
    warnings = analyze(scenario, packets=200).warnings
    return [text for text in warnings if "repetitions" in text and "Real copies" in text]


def test_the_figure_is_kept_and_the_key_is_named():
    result = analyze(LINK)
    assert (result.dvp, result.verdict) == (pytest.approx(1.1e-10, rel=0.05), "met")
    assert any("Set speed_kmh and carrier_ghz, or doppler_hz." in text for text in result.warnings)


@pytest.mark.parametrize("cell", [{}, {"bandwidth_mhz": 50}])
@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({}, "speed_kmh"),
        ({"fading": "rician"}, "speed_kmh"),
        ({"error_rates": [0.1]}, "Give error_rates for each copy"),
        ({"error_rates": [0.1, 0.5, 0.6, 0.7]}, None),
        ({"repetitions": 1}, None),
        ({"fading": "none"}, None),
        ({"speed_kmh": 30, "carrier_ghz": 3.7}, None),
        ({"speed_kmh": 0}, None),
        ({"doppler_hz": 100}, None),
    ],
)
def test_only_independent_copies_get_the_warning(cell, keys, named):
    found = doubts(LINK.replace(**cell, **keys))
    assert [named in text for text in found] == [True] * bool(named)


def test_a_table_must_give_way_to_the_speed():
    table = TESTS.parent / "examples" / "data" / "bler.csv"
    (text,) = doubts(Scenario(bler_table=table, repetitions=2))
    assert text.endswith("in place of bler_table.")


def test_a_cell_names_the_flow_even_if_only_its_reply_repeats():
    flows = [{"name": "robot", "direction": "round-trip"}, {"name": "sensor"}]
    cell = Scenario(bandwidth_mhz=20, period_ms=10, downlink={"repetitions": 2}, flow=flows)
    (text,) = doubts(cell)
    assert text.startswith("For 'robot': Each of the 2 repetitions")
