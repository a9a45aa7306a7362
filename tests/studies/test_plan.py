import itertools
import json

import pytest

from harqtail import Scenario, ScenarioError, analyze, plan
from harqtail._cli.main import main
from harqtail._result.figures import answer_of

LINK = Scenario(max_violation=1e-3)
TDD = Scenario(max_violation=1e-3, period_ms=4, tdd_pattern="DSUU", deadline_ms=9, max_attempts=3)
COUNTED = Scenario(
    attempt_counts=[20_000, 400, 10], failure_counts=[400, 10, 0], max_violation=1e-3
)


def brute_force(scenario, vary, method="exact"):
    results = []
    for values in itertools.product(*vary.values()):
        try:
            results.append(
                analyze(scenario.replace(**dict(zip(vary, values, strict=True))), method)
            )
        except ScenarioError:
            continue
    return results


def figure(result, name):
    return getattr(result if hasattr(result, name) else result.scenario, name)


@pytest.mark.parametrize(
    ("scenario", "aim", "name", "vary"),
    [
        (LINK, "minimize", "resource_blocks", {"resource_blocks": range(1, 22)}),
        (
            LINK.replace(max_violation=3e-3, arrival_probability=0.45, queue_limit=4),
            "minimize",
            "resource_blocks_per_packet",
            {"resource_blocks": range(2, 12), "repetitions": (1, 2), "max_attempts": (1, 3)},
        ),
        (
            TDD,
            "minimize",
            "resource_blocks",
            {"resource_blocks": range(4, 20, 2), "offset_ms": (0, 2, 3), "mcs": (1, 3, 6)},
        ),
        (
            TDD,
            "minimize",
            "snr_db",
            {
                "snr_db": range(4, 20, 2),
                "grant_period_ms": (None, 4),
                "tdd_pattern": ("DU", "DSUU"),
            },
        ),
        (TDD.replace(snr_db=14), "minimize", "period_ms", {"period_ms": (2, 2.5, 3, 4, 5, 6, 8)}),
        (
            LINK.replace(max_violation=0.2, queue_limit=8),
            "maximize",
            "throughput_kbps",
            {"arrival_probability": (0.5, 0.8, 0.9, 0.95, 1), "max_attempts": (1, 2, 4)},
        ),
        (
            COUNTED.replace(max_violation=2e-3),
            "maximize",
            "arrival_probability",
            {"arrival_probability": (0.1, 0.5, 0.8, 0.9, 0.95), "max_attempts": (1, 2, 3)},
        ),
    ],
)
def test_the_plan_is_that_of_brute_force(scenario, aim, name, vary):
    sign = 1 if aim == "minimize" else -1
    results = brute_force(scenario, vary)

    def cheapest(target):
        ranks = [
            (sign * figure(r, name), answer_of(r).highest_dvp)
            for r in results
            if answer_of(r).highest_dvp <= target
        ]
        return min(ranks, default=None)

    found = plan(scenario, **{aim: name}, vary=vary, method="exact")
    target = scenario.max_violation
    for result in (found.best, *found.alternatives):
        rank = (sign * figure(result, name), answer_of(result).highest_dvp)
        assert rank == pytest.approx(cheapest(target), rel=1e-8, abs=0)
        target = answer_of(result).highest_dvp / 2
    assert len(found.alternatives) == 5 or cheapest(target) is None
    assert found.margin == scenario.max_violation / answer_of(found.best).highest_dvp


def test_a_feasible_value_between_infeasible_ones_is_found():
    link = TDD.replace(offset_ms=2, deadline_ms=2, snr_db=30)
    periods = (3, 3.5, 4, 4.5, 5, 6, 7)
    met = [r.scenario.period_ms for r in brute_force(link, {"period_ms": periods}) if r.dvp < 1e-3]
    assert met == [4]
    assert plan(link, maximize="arrival_rate").best.scenario.period_ms == 4


@pytest.mark.parametrize(
    ("aim", "key", "step"),
    [
        ({"minimize": "snr_db"}, "snr_db", -0.01),
        ({"maximize": "arrival_rate"}, "arrival_probability", 0.001),
        ({"minimize": "deadline_ms"}, "deadline_ms", -0.001),
    ],
)
@pytest.mark.parametrize("link", [LINK, LINK.replace(tdd_pattern="DUU", deadline_ms=12.3)])
def test_one_step_further_misses_the_target(link, aim, key, step):
    best = plan(link, **aim).best
    assert analyze(best.scenario).dvp == best.dvp <= 1e-3
    further = best.scenario.replace(**{key: getattr(best.scenario, key) + step})
    assert analyze(further).verdict == "missed"


def test_the_shortest_deadline_is_sought_over_all_settings():
    link = Scenario(arrival_probability=0.1, max_violation=1e-4)
    vary = {"repetitions": (1, 2), "max_attempts": (1, 3), "feedback_slots": (3, 2)}
    least = min(result.quantile(0.9999) for result in brute_force(link, vary))
    best = plan(link, minimize="deadline_ms", vary=vary).best
    assert least <= best.scenario.deadline_ms <= least + 0.001


def test_throughput_needs_no_target():
    found = plan(Scenario(queue_limit=16), maximize="throughput", method="bound")
    assert found.best.scenario.arrival_probability * 800 == pytest.approx(740, abs=1)
    assert found.margin is None


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        ({"max_attempts": 1, "deadline_ms": 50}, "loss floor"),
        ({"max_violation": 1e-5}, "round trip"),
        ({"deadline_ms": 1}, "round trip"),
        ({"rate_per_s": 1200}, "load"),
        ({"rate_per_s": 1200, "queue_limit": 3}, "load"),
        ({"rate_per_s": 800}, "load"),
    ],
)
def test_an_infeasible_plan_names_its_limit(keys, limit):
    link, vary = LINK.replace(**keys), {"resource_blocks": (2, 8, 19)}
    found = plan(link, vary=vary)
    assert (found.feasible, found.best, found.limit) == (False, None, limit)
    assert found.nearest.dvp == min(result.dvp for result in brute_force(link, vary))
    assert f"Limited by {limit}" in found.summary()


def test_a_packet_that_never_fits_is_infeasible():
    found = plan(LINK.replace(packet_bytes=100_000))
    assert (found.feasible, found.nearest, found.limit) == (False, None, "packet size")


def test_counts_are_held_against_their_upper_limit():
    best = plan(COUNTED).best
    assert best.dvp < best.dvp_upper <= 1e-3
    short = COUNTED.replace(attempt_counts=[1140, 0], failure_counts=[0, 0])
    found = plan(short)
    assert (found.feasible, found.limit) == (False, "uncertainty")
    assert "too few" in " ".join(found.warnings)


def test_a_simulated_plan_passes_by_the_top_of_its_interval():
    link, how = LINK.replace(max_violation=7.6e-4), {"method": "simulate", "packets": 300_000}
    assert analyze(link, **how).verdict == "unproven"
    best = plan(link, vary={"resource_blocks": "8:15"}, **how).best
    assert best.scenario.resource_blocks == 12
    assert best.interval[1] <= 7.6e-4


def test_a_simulated_deadline_is_that_of_analyze():
    how = {"method": "simulate", "precision": 0.2, "seed": 3}
    best = plan(
        LINK.replace(max_violation=1e-2, max_attempts=2), minimize="deadline_ms", **how
    ).best
    assert best.scenario.deadline_ms == 6
    assert analyze(best.scenario, **how).dvp == best.dvp


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (Scenario(), {}, "needs a target"),
        (LINK, {"minimize": "snr_db", "maximize": "throughput"}, "one aim"),
        (LINK, {"minimize": "resource_block"}, "Did you mean 'resource_blocks'"),
        (LINK, {"maximize": "deadline_ms"}, "not allowed"),
        (LINK, {"minimize": "processes"}, "which values of processes"),
        (LINK, {"minimize": "mcs", "vary": {"mcs": "auto,3"}}, "must all be numbers"),
        (LINK, {"vary": {"max_violation": "0.1,0.2"}}, "sets the target"),
        (LINK, {"vary": ["mcs"], "max_candidates": 1000}, "7,975 points"),
        (LINK, {"vary": {"offset_ms": "0:1"}}, "needs period_ms"),
        (TDD, {"method": "bound"}, "cannot honour tdd_pattern"),
        (COUNTED, {"minimize": "snr_db"}, "measured at one setting"),
        (COUNTED, {"minimize": "resource_blocks"}, "measured at one setting"),
        (COUNTED, {"vary": ["mcs"]}, "measured at one setting"),
        ("link.toml", {}, "needs a Scenario"),
    ],
)
def test_ill_posed_questions_are_refused(scenario, options, message):
    with pytest.raises(ScenarioError, match=message):
        plan(scenario, **options)


def test_doubts_are_voiced():
    assert "end of the values" in plan(LINK, vary={"resource_blocks": "12:14"}).warnings[0]
    assert "baseline" in plan(LINK, method="no-queue").warnings[0]
    split = LINK.replace(phy="nr", mcs=3, deadline_ms=15, arrival_probability=0.05)
    assert "passed over" in " ".join(plan(split, method="exact").warnings)


def test_progress_can_cancel_and_time_can_run_out():
    def cancel(share):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        plan(LINK, progress=cancel)
    hopeless = LINK.replace(max_violation=1e-12)
    found = plan(hopeless, vary=["mcs", "max_attempts", "repetitions"], search_limit_s=0.01)
    assert (found.feasible, found.complete, found.limit) == (False, False, None)
    assert "time allowed" in found.summary()


def test_the_saved_scenario_reads_back_to_the_same_number(tmp_path, capsys):
    out = str(tmp_path / "best.toml")
    words = ["--max-violation", "1e-4", "--minimize", "snr_db", "--vary", "max-attempts=2:3"]
    assert main(["plan", *words, "--out", out, "--json"]) == 0
    planned = json.loads(capsys.readouterr().out)
    assert main(["dvp", out, "--json"]) == 0
    again = json.loads(capsys.readouterr().out)
    assert (planned["best"]["dvp"], planned["best"]["scenario"]) == (
        again["dvp"],
        again["scenario"],
    )
    assert planned["feasible"] is True
    assert planned["alternatives"][0]["dvp"] < again["dvp"]


def test_no_plan_exits_1_and_writes_nothing(tmp_path, capsys):
    out = tmp_path / "best.toml"
    assert main(["plan", "--max-violation", "1e-9", "--out", str(out), "--json"]) == 1
    planned = json.loads(capsys.readouterr().out)
    assert (planned["feasible"], planned["best"], planned["alternatives"]) == (False, None, [])
    assert not out.exists()


def test_a_shortest_deadline_beyond_the_stated_one_is_pointed_out():
    found = plan(Scenario(five_qi=82), minimize="deadline_ms")
    assert found.best.scenario.deadline_ms == 10
    assert "own deadline of 9 ms is not met" in found.warnings[0]
