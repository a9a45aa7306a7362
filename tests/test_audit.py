"""A small `make audit`, and the audit's own parts."""

import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from harqtail import Scenario, ScenarioError
from harqtail._build.cell import build_cell

sys.path.append(str(Path(__file__).parents[1]))

from tools.audit import cases, cells, compare, plain
from tools.audit.__main__ import main

CHEAP = (
    *("retransmissions", "lost grants", "lost feedback", "Poisson bursts", "crowd", "jitter"),
    *("overflow", "rare big flow"),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("audit")


@pytest.fixture(scope="module")
def small(folder):
    return [cases.make(folder, list(cells.CAUSES).index(cause), goal=6e-5) for cause in CHEAP]


def test_the_cells_use_every_key_that_a_cell_accepts():
    used = set()
    for seed in range(300):
        draft = cells.draft(seed)
        keys = draft.keys(**draft.knob(0) if draft.knob else {}, deadline_ms=9, max_violation=1e-5)
        assert cells.scenario_of(keys, Path("trace.csv")).is_cell
        used |= compare.keys_in(keys)
    assert used == compare.CELL_KEYS
    with pytest.raises(ScenarioError, match="cannot honour bler_table"):
        build_cell(Scenario(bandwidth_mhz=20, bler_table="bler.csv"))


@pytest.mark.parametrize("clump", [1, 30])
def test_the_interval_holds_the_truth_whether_or_not_late_packets_come_together(clump):
    random, packets = np.random.default_rng(clump), np.full(64, 10**6)
    truth, held = 0.6 * clump / 10**6, 0
    for _ in range(400):
        late = np.array([random.geometric(1 / clump, n).sum() for n in random.poisson(0.6, 64)])
        found = plain.tail_of(late, packets)
        held += found.low <= truth <= found.high
    assert held >= 0.93 * 400


def test_episodes_that_are_alike_are_worth_no_more_than_their_count():
    assert plain.tail_of(np.full(40, 1), np.full(40, 1000)).events == 40


def test_a_long_run_finds_a_tail_that_is_known():
    cell = Scenario(bandwidth_mhz=20, devices=4, period_ms=10, error_rates=[0.1], max_attempts=3)
    run = plain.Run(build_cell(cell.replace(deadline_ms=50)).cell, 1, 400_000)
    run.extend(400_000, 32, math.inf)
    assert run.tail().low < 1e-3 < run.tail().high < 1.3e-3


def test_a_long_run_drops_a_cell_that_is_just_overloaded():
    cell = Scenario(bandwidth_mhz=20, rate_per_s=1020, mcs=9, resource_blocks=3, error_rates=[0])
    size = int(build_cell(cell).cell.flows[0].legs[0].sizes.payload[0, 0, 3])
    run = plain.Run(build_cell(cell.replace(packet_bytes=size)).cell, 1, 400_000)
    with pytest.raises(plain.DroppedError, match="overloaded"):
        run.extend(400_000, 32, math.inf)


@pytest.mark.slow
def test_no_false_met_and_the_intervals_overlap(small, folder):
    answers = [compare.answer(case, folder, time_limit_s=2) for case in small]
    report = "\n".join(map(str, answers))
    assert all(cases.LOWEST <= case.reference.value <= cases.HIGHEST for case in small)
    assert not any(each.is_false_met for each in answers), report
    assert sum(not each.overlaps for each in answers) <= 1, report


@pytest.mark.slow
def test_either_demand_fails_the_audit(small):
    case = next(case for case in small if case.target < case.reference.low)
    right = compare.Answer(case, *case.reference[:3], "estimate", "missed", 0.0)
    apart = right._replace(low=2 * right.high, high=3 * right.high)
    assert compare.passes([right] * 9 + [apart])
    assert not compare.passes([right] * 8 + [apart] * 2)
    assert not compare.passes([right] * 99 + [right._replace(verdict="met")])


@pytest.mark.slow
def test_a_long_run_is_kept_for_as_long_as_its_cell_is_the_same(small, folder, capsys, monkeypatch):
    case = small[0]
    assert cases.stored(folder, case.seed) == case
    assert not replace(case, keys=case.keys | {"dmrs_elements": 30}).is_current(folder)
    monkeypatch.delattr(cases, "make")
    assert main(["--references", "--folder", str(folder), "--seeds", str(case.seed)]) == 0
    assert "Cells: 1," in capsys.readouterr().out
