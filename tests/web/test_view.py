import json
from pathlib import Path

import pytest
from hypothesis import given, strategies

from harqtail import Scenario, analyze
from harqtail._scenario.kinds import Real
from harqtail._scenario.schema import KEYS
from harqtail._scenario.settings import SETTINGS
from harqtail._web import form
from harqtail._web.presets import presets
from harqtail._web.view import answer_view

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_form_has_every_key_once_and_its_sliders_stop_at_allowed_values():
    fields = [field for section in form.sections() for field in section["fields"]]
    assert sorted(field["name"] for field in fields) == sorted(KEYS | SETTINGS)
    for field in fields:
        stops = [KEYS[field["name"]].kind.parse(stop) for stop in field["stops"]]
        assert stops == sorted(set(stops))


@given(strategies.floats(-1e9, 1e9) | strategies.fractions(0, 100, max_denominator=99).map(float))
def test_a_number_survives_being_text(value):
    assert Real(-1e9, 1e9).parse(form.as_text(value)) == value


def test_the_presets_are_the_examples():
    found = presets()
    assert {"paper", "factory"} <= {preset["name"] for preset in found}
    for preset in found:
        assert Scenario(**preset["keys"]) == Scenario.load(EXAMPLES / f"{preset['name']}.toml")
        assert preset["about"]


@pytest.mark.parametrize(
    ("keys", "settings", "figure", "qualifier", "has_bound"),
    [
        ({}, {}, "7.13e-4", "", True),
        ({}, {"method": "bound"}, "≤ 7.14e-4", "", False),
        ({"period_ms": 5, "tdd_pattern": "DDSU"}, {}, "0.", "", False),
        ({"arrival_probability": 1}, {}, "Overloaded", "overloaded", False),
        ({"error_rates": [1]}, {}, "Overloaded", "133% of", False),
        ({"error_rates": [0]}, {}, "0", "", True),
        ({"error_rates": [0.01, 0.5]}, {}, "", "", False),
        ({"attempt_counts": [900, 9], "failure_counts": [9, 1]}, {}, "≈ ", "upper limit", False),
        ({"snr_db": 3}, {"method": "simulate", "packets": 9000}, "≈ ", "95% interval", True),
        ({"snr_db": 40}, {"method": "simulate", "packets": 900}, "< ", "no violation", True),
    ],
)
def test_every_sort_of_answer_says_what_it_is(keys, settings, figure, qualifier, has_bound):
    result = analyze(Scenario(**keys), **settings)
    view = json.loads(json.dumps(answer_view(result), allow_nan=False))
    assert view["figure"].startswith(figure)
    assert qualifier in view["qualifier"]
    assert (view["chart"]["bound"] is not None) == has_bound
    assert view["rows"]["Method"].startswith(result.method)
    assert 10.0 ** view["chart"]["lowest_decade"] < (result.dvp or 1)
    assert view["chart"]["longest_ms"] > result.scenario.deadline_ms


def test_the_timeline_is_placed_on_its_slots():
    line = answer_view(analyze(Scenario()))["timeline"]
    slots = len(line["cells"])
    assert [span["start"] * slots for span in line["spans"]] == pytest.approx([0, 1, 4, 5])
    assert line["deadline"] * slots == pytest.approx(8.5)
