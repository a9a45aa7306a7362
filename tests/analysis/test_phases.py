"""The worst phase, against solving many fixed ones."""

from pathlib import Path

import numpy as np
import pytest
from simulated import agrees

from harqtail import Scenario, analyze, plan, sweep

FACTORY = Scenario.load(Path(__file__).parents[2] / "examples" / "factory.toml")
RATES = {"error_rates": [0.2, 0.1, 0.05], "deadline_ms": 9.3}
LINKS = {
    "FDD": Scenario(**RATES, period_ms=3),
    "TDD": Scenario(**RATES, period_ms=5, tdd_pattern="DDSUU"),
    "a lead": Scenario(
        **RATES, period_ms=4, tdd_pattern="DDSU", direction="downlink", gnb_lead_slots=1
    ),
    "a short queue": Scenario(**RATES, period_ms=2.5, tdd_pattern="DDSUU", queue_limit=1),
    "grants": Scenario(**RATES, period_ms=12, grant_period_ms=4),
}


def says_so(answer):
    return any("only on average over phases" in text for text in answer.warnings)


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_the_worst_phase_is_the_highest_of_all_at_every_deadline(link):
    worst = analyze(link.replace(offset_ms="worst"))
    offsets = np.arange(0, link.period_ms, 0.25) + 1e-5
    fixed = [analyze(link.replace(offset_ms=offset)) for offset in offsets]
    for deadline in (2.2, 3, 5.6, 9.3, 14, 21.1):
        highest = max(result.violation(deadline) for result in fixed)
        assert worst.violation(deadline) == pytest.approx(highest, rel=1e-6)
    assert worst.worst_phase == analyze(link).worst_phase
    there = analyze(link.replace(offset_ms=worst.worst_phase.offset_ms + 1e-5))
    assert (worst.dvp, worst.worst_phase.dvp) == pytest.approx((there.dvp, there.dvp), rel=1e-6)
    assert worst.breakdown_ms == pytest.approx(there.breakdown_ms, abs=1e-4)
    simulated = analyze(link.replace(offset_ms="worst"), "simulate")
    assert agrees((simulated.dvp, *simulated.interval), worst.dvp)


@pytest.mark.parametrize("more", [{"jitter_ms": 0.7}, {"access": "dynamic", "deadline_ms": 16}])
def test_no_fixed_phase_beats_a_simulated_worst(more):
    link = LINKS["TDD"].replace(period_ms=10, **more)
    worst = analyze(link.replace(offset_ms="worst"), packets=40_000)
    offsets = np.arange(0.02, 10, 0.35)
    highest = max(analyze(link.replace(offset_ms=at), packets=20_000).dvp for at in offsets)
    assert worst.dvp == pytest.approx(highest, rel=0.1)


@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_an_average_that_meets_a_target_which_some_phase_misses_says_so(method):
    narrow = analyze(FACTORY.replace(resource_blocks=4), method)
    assert (narrow.verdict, says_so(narrow)) == ("met", True)
    assert "on average over phases only" in narrow.summary()
    assert not says_so(analyze(FACTORY.replace(resource_blocks=6), method))


def test_a_plan_says_so_too_and_can_size_for_every_phase():
    averaged = plan(FACTORY)
    assert (averaged.best.scenario.resource_blocks, says_so(averaged)) == (4, True)
    assert "not every phase" in averaged.summary()
    assert says_so(plan(FACTORY, vary={"resource_blocks": [3, 4]}, method="simulate"))
    safe = plan(FACTORY.replace(offset_ms="worst"))
    assert (safe.best.scenario.resource_blocks, safe.warnings) == (5, ())
    phases = {"offset_ms": np.arange(16) / 8 + 1e-4, "resource_blocks": [4, 5]}
    missed = sweep(FACTORY, phases).query("verdict == 'missed'")
    assert missed.resource_blocks.tolist() == [4] * 10


def test_misses_in_a_row_are_those_of_the_worst_phase():
    link = Scenario(error_rates=[0], period_ms=10, grant_period_ms=5, deadline_ms=6.5)
    assert analyze(link).dvp == pytest.approx(0.1)
    assert analyze(link.replace(offset_ms="worst", consecutive_misses=3)).misses_in_a_row == 1
