"""The features in combination, and each key's limits."""

import math

import cells
import combinations
import limits
import pytest

from harqtail import ScenarioError
from harqtail._scenario.kinds import Whole
from harqtail._scenario.scenario import flows_of
from harqtail._scenario.schema import KEYS


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 60, 15))
def test_random_scenarios_get_an_answer_on_which_the_engines_agree(first):
    outcomes = [combinations.check(seed, time_limit_s=1) for seed in range(first, first + 15)]
    assert outcomes.count("agreed") >= 4


def test_the_random_scenarios_use_every_key():
    used = set()
    for seed in range(400):
        try:
            used |= set(combinations.scenario(seed).given)
        except ScenarioError:
            continue
    for cell in map(cells.layered, range(40)):
        used |= {key for flow in flows_of(cell) for leg in flow.legs for key in leg.given}
        used |= {key for flow in flows_of(cell) for key in flow.whole.given}
    assert used == set(KEYS)


@pytest.mark.parametrize("name", limits.RANGED)
def test_a_value_just_past_its_limit_is_refused(name):
    kind = KEYS[name].kind
    for edge, outward in ((kind.low, -1), (kind.high, 1)):
        assert getattr(limits.at(name, edge), name) == edge
        past = edge + outward if isinstance(kind, Whole) else math.nextafter(edge, outward * 1e99)
        with pytest.raises(ScenarioError, match=f"{name} = .* is not allowed: it must be a"):
            limits.at(name, past)
