"""A search claims only what it has shown, and goes back to what it has not."""

import random
from dataclasses import replace
from pathlib import Path

import pytest

from harqtail import Scenario, analyze, plan, tune
from harqtail._analysis.solve import solve
from harqtail._studies.plan import cells
from harqtail._studies.plan.ladder import Ladder
from harqtail._studies.tune import bench

FAULTS = Path(__file__).parents[1] / "faults"
SIX = Scenario(
    bandwidth_mhz=20, mcs=10, error_rates=[0], period_ms=10, offset_ms=0, deadline_ms=4,
    max_violation=0.01, grants_per_slot=2,
)  # fmt: skip
"""All devices send at once, and three slots of two grants are on time."""


def busy(needs_s):
    """A machine on which a cell's simulation gets nowhere in less than ``needs_s(scenario)``."""

    def slow(scenario, settings):
        if settings.packets or settings.limit_s >= needs_s(scenario):
            return solve(scenario, settings)
        found = solve(scenario, replace(settings, packets=40, time_limit_s=None, precision=None))
        flows = []
        for flow in found.flows:
            if sampling := flow.outcome.sampling:
                sampling = replace(sampling, stopped="time limit")
            flows.append(replace(flow, outcome=replace(flow.outcome, sampling=sampling)))
        return replace(found, flows=tuple(flows))

    return slow


def climbed(truth, ordered):
    ladder = Ladder(len(truth), ordered)
    while (place := ladder.next(-1)) is not None:
        assert place not in ladder.passed
        ladder.passed[place] = truth[place]
    return ladder


def test_a_ladder_finds_the_hardest_pass_or_keeps_a_doubt():
    rng = random.Random(1)
    for _ in range(500):
        size, ordered = rng.randint(1, 60), rng.random() < 0.5
        edge = rng.randint(0, size)
        truth = [place < edge if ordered else rng.random() < 0.2 for place in range(size)]
        seen = [None if rng.random() < 0.2 else passes for passes in truth]
        ladder = climbed(seen, ordered)
        hardest = max((place for place in range(size) if truth[place]), default=-1)
        assert ladder.hardest == hardest or ladder.undecided(ladder.hardest)
        assert climbed(truth, ordered).hardest == hardest


def test_a_time_out_is_no_capacity(monkeypatch):
    monkeypatch.setattr(cells, "solve", busy(lambda cell: 1e9 * (cell.devices == 4)))
    found = plan(SIX, maximize="devices")
    assert (found.best.scenario.devices, found.complete) == (6, True)
    assert found.summary().startswith("Best: devices = 6")


def test_an_undecided_next_value_gives_at_least_and_why(monkeypatch):
    monkeypatch.setattr(cells, "solve", busy(lambda cell: 1e9 * (cell.devices == 6)))
    found = plan(SIX, maximize="devices")
    assert (found.best.scenario.devices, found.complete) == (5, False)
    assert found.summary().startswith("At least 5: ")
    assert "Undecided at devices = 6: the simulation ran out of time." in found.summary()
    assert "nearest miss" not in found.summary()
    assert found.runs_out_first == "uncertainty"
    assert " at least" in [text.get_text() for text in found.plot().axes[0].get_legend().texts]


@pytest.mark.parametrize("limit", [{}, {"search_limit_s": 600}])
def test_the_time_that_is_left_goes_to_the_undecided(monkeypatch, limit):
    monkeypatch.setattr(cells, "solve", busy(lambda cell: 40 * (cell.devices in (5, 6))))
    found = plan(SIX, maximize="devices", **limit)
    assert (found.best.scenario.devices, found.complete) == (6, True)


def test_a_links_plan_names_what_is_cheaper_and_undecided():
    link, vary = Scenario(max_violation=7.6e-4), {"resource_blocks": "8:15"}
    found = plan(link, vary=vary, method="simulate", packets=300_000)
    assert found.summary().startswith("At most 12: ")
    assert not found.complete
    assert any("Undecided at resource_blocks = 11, 10" in text for text in found.warnings)


def test_a_link_goes_back_too():
    link, vary = Scenario(max_violation=7.3e-4), {"resource_blocks": [8, 10, 15]}
    found = plan(link, vary=vary, method="simulate", search_limit_s=300)
    assert (found.best.scenario.resource_blocks, found.complete) == (10, True)


def test_a_lone_device_is_planned_with_the_cells_keys():
    # A packet over 512 bytes is late: 0.64% are at a mean of 410, and 1.4% at 420.
    cell = Scenario.load(FAULTS / "size_cliff.toml").replace(max_violation=0.01)
    question = {"maximize": "packet_bytes", "vary": {"packet_bytes": "400:430:10"}}
    found = plan(cell, **question)
    assert (found.best.scenario.packet_bytes, found.best.kind) == (410, "estimate")
    assert found.best.scenario.size_spread == 0.1
    baseline = plan(cell, **question, method="exact")
    assert "in this baseline only" in baseline.summary().splitlines()[0]
    assert baseline.to_dict()["best"]["kind"] == "baseline"


def test_a_lone_device_gets_the_grants_that_its_link_lacks():
    cell = Scenario.load(FAULTS / "weak_device.toml").replace(snr_spread_db=0, max_violation=1e-2)
    found = plan(cell, minimize="snr_db", vary={"snr_db": "4:8"})
    assert (found.best.scenario.snr_db, found.complete) == (6, True)


def test_a_lone_devices_tables_give_way_and_its_deadline_is_found():
    cell = SIX.replace(flow=[{"name": "a", "deadline_ms": 50}])
    assert plan(cell, minimize="deadline_ms").best.scenario.deadline_ms == 2


def test_what_a_plain_link_proposes_is_held_against_the_cell():
    cell = Scenario.load(FAULTS / "size_cliff.toml").replace(max_violation=0.01, packet_bytes=450)
    found = plan(cell, maximize="throughput", vary={"period_ms": [40, 80]}, packets=20_000)
    assert (found.feasible, found.complete, found.nearest.verdict) == (False, False, "missed")


def test_more_snr_is_not_taken_to_help():
    # With one attempt the DVP is the error rate, which jumps up at each step of the MCS.
    cell = Scenario(bandwidth_mhz=20, period_ms=10, fading="none", max_attempts=1, devices=2)
    cell, snrs = cell.replace(max_violation=0.04), [snr / 4 for snr in range(51, 60)]
    met = [analyze(cell.replace(snr_db=snr), packets=20_000).verdict == "met" for snr in snrs]
    assert met != sorted(met)
    found = plan(cell, minimize="snr_db", vary={"snr_db": snrs}, packets=20_000)
    assert found.best.scenario.snr_db == snrs[met.index(True)]
    assert all(other.verdict == "met" for other in found.alternatives)


def test_an_unresolved_quantile_is_not_infinite():
    keep = ["tdd_pattern", "rlc", "bler_target", "bsr_period_ms", "min_k2"]
    ping = {"direction": "round-trip", "snr_db": 25, "packets": 500, "keep": keep}
    found = tune(FAULTS / "srsran_plain_20mhz.yml", **ping)
    assert found.after.quantile(0.5) < found.before.quantile(0.5) - 10
    assert (found.complete, "never" in found.summary()) == (True, False)


def test_a_lost_tail_does_not_hide_a_gain_in_the_median():
    link = Scenario(scs_khz=30, tdd_pattern="DDDDDDDSUU", period_ms=20, error_rates=[0.02])
    assert tune(link.replace(max_attempts=1)).best


def test_tuning_goes_back_to_an_undecided_trial(monkeypatch):
    cell = SIX.replace(
        max_violation=1e-3, access="dynamic", sr_period_ms=10, deadline_ms=9, offset_ms=None
    )
    keep = ["idle_grant_ms", "grant_period_ms"]
    quiet = tune(cell, keep=keep)
    assert (quiet.meets_target, quiet.complete, bool(quiet.best)) == (True, True, True)

    def short(scenario, settings):
        few = scenario == quiet.scenario and settings.packets and settings.seed == 0
        return solve(scenario, replace(settings, packets=1000) if few else settings)

    monkeypatch.setattr(bench, "solve", short)
    assert tune(cell, keep=keep).settings == quiet.settings
    counted = tune(cell, keep=keep, packets=20_000)
    assert (counted.complete, counted.to_dict()["after"]["kind"]) == (False, "upper limit")
    assert "At most this is needed" in counted.summary()
    assert "could not tell" in counted.summary()
