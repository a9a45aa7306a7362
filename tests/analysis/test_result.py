"""What ``analyze`` answers, refuses and warns of."""

import json
import math
import re

import pytest

from harqtail import Scenario, ScenarioError, analyze
from harqtail._result.figures import answer_of

PAPER_METHODS = ("bound", "immediate-feedback", "no-queue")
CLEAN_LOG = {"attempt_counts": [1140, 0, 0, 0], "failure_counts": [0, 0, 0, 0]}


def test_the_figures_of_a_link_that_can_be_worked_out_by_hand():
    link = Scenario(
        period_ms=20, offset_ms=0, error_rates=[0.1, 0.2], max_attempts=2, deadline_ms=5
    )
    result = analyze(link.replace(nack_to_ack=0.5))
    assert result.causes == pytest.approx(
        {"late": 0.04, "out_of_attempts": 0.01, "overflow": 0, "feedback_error": 0.05}
    )
    assert (result.dvp, result.loss, result.mean_attempts) == pytest.approx((0.1, 0.06, 1.05))
    assert (result.load, result.resource_blocks_per_packet) == pytest.approx((0.0525, 10.5))
    assert result.throughput_kbps == pytest.approx(40 * 0.9)
    assert [result.quantile(p) for p in (0.5, 0.9, 0.91, 0.95)] == [2, 2, 6, math.inf]
    assert result.breakdown_ms["retransmission"] == pytest.approx(4 * 0.04 / 0.94)


def test_the_quantile_of_a_sloping_curve_inverts_it():
    result = analyze(Scenario(rate_per_s=300))
    for share in (0.5, 1e-2, 1e-6):
        assert result.violation(result.quantile(1 - share)) == pytest.approx(share, rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "exact", "simulate", "bound", "immediate-feedback"])
def test_overload_is_an_answer(method):
    result = analyze(Scenario(arrival_probability=0.9, error_rates=[0.25], max_attempts=2), method)
    assert (result.dvp, result.stable, result.quantile(0.5)) == (1, False, math.inf)
    assert result.capacity_per_s == pytest.approx(800)
    assert "800 packets/s" in result.summary()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["stable"] is False


@pytest.mark.parametrize(
    ("keys", "methods", "able"),
    [
        ({"tdd_pattern": "DU"}, PAPER_METHODS, "exact"),
        ({"repetitions": 2}, PAPER_METHODS, "exact"),
        ({"period_ms": 4}, PAPER_METHODS[:2], "exact"),
        ({"ack_to_nack": 0.1}, PAPER_METHODS[:2], "exact"),
        ({"processes": 3}, ["bound"], "exact"),
        ({"doppler_hz": 10}, [*PAPER_METHODS, "exact"], "simulate"),
        ({"access": "dynamic"}, [*PAPER_METHODS, "exact"], "simulate"),
        ({"jitter_ms": 1, "period_ms": 4}, [*PAPER_METHODS, "exact"], "simulate"),
        ({"consecutive_misses": 2}, [*PAPER_METHODS, "exact"], "simulate"),
    ],
)
def test_a_key_that_a_method_cannot_honour_names_one_that_can(keys, methods, able):
    for method in methods:
        with pytest.raises(ScenarioError, match=f'{next(iter(keys))}.*Use "{able}"'):
            analyze(Scenario(**keys), method)
    assert analyze(Scenario(**keys), able, precision=0.5).method == able


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "magic"}, '"auto", "exact"'),
        ({"precision": 0}, "precision = 0"),
        ({"seed": -1}, "seed = -1"),
        ({"packets": 10, "precision": 0.1}, "packets conflicts with precision"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ScenarioError, match=message):
        analyze(Scenario(), **settings)


@pytest.mark.parametrize(
    ("target", "method", "verdict"),
    [
        (None, "exact", None),
        (1e-3, "exact", "met"),
        (1e-4, "exact", "missed"),
        (1e-3, "bound", "met"),
        (7.14e-4, "bound", "unproven"),
    ],
)
def test_verdicts(target, method, verdict):
    assert analyze(Scenario(max_violation=target), method).verdict == verdict


def test_a_simulation_that_sees_nothing_gives_an_upper_limit():
    result = analyze(Scenario(deadline_ms=30, max_violation=1e-6), "simulate", packets=2000)
    assert (result.kind, result.verdict, result.interval[0]) == ("upper limit", "unproven", 0)
    assert 1e-3 < result.dvp == result.violation(40) < 0.1
    assert "below" in result.summary()


def test_a_short_plain_run_never_shows_a_bare_zero_further_out():
    result = analyze(Scenario(deadline_ms=3), "simulate", packets=2000)
    assert result.violation(100) > 1 / 2000
    assert result.curve.violation.min() > 0
    assert math.isnan(result.quantile(1 - 1e-6))


def test_a_clean_log_is_no_proof_of_a_clean_link():
    link = Scenario(**CLEAN_LOG, max_violation=1e-5, period_ms=50, offset_ms=0)
    result = analyze(link)
    assert 0 < result.dvp < result.dvp_upper == pytest.approx(1 - 0.025 ** (1 / 1140))
    assert result.verdict == "unproven"
    needed = int(re.search(r"at least ([\d,]+)", result.warnings[-1])[1].replace(",", ""))
    verdicts = [
        analyze(link.replace(attempt_counts=[blocks, 0, 0, 0])).verdict
        for blocks in (needed - 1, needed)
    ]
    assert verdicts == ["unproven", "met"]


def test_misses_in_a_row_of_packets_that_never_meet_multiply():
    link = Scenario(period_ms=20, offset_ms=0, consecutive_misses=3)
    result = analyze(link)
    assert result.method == "exact"
    assert result.misses_in_a_row == pytest.approx(result.dvp**3, rel=0.1)


def test_the_output_says_what_it_leaves_out():
    assert "optimistic for slow devices" in analyze(Scenario()).summary()
    assert "leaves out the queue" in analyze(Scenario(), "no-queue").summary()
    assert "leaves out decoding" in analyze(Scenario(), "immediate-feedback").summary()
    assert "bursts of 255 bytes" in analyze(Scenario(five_qi=82, packet_bytes=300)).warnings[0]
    assert "no effect: snr_db" in analyze(Scenario(error_rates=[0.1], snr_db=3)).warnings[0]


def test_a_notebook_shows_the_summary_and_the_plot():
    result = analyze(Scenario(max_violation=1e-5))
    assert result._repr_html_().startswith("<pre>DVP at 8.5 ms: 7.13e-4")
    axes = result.plot().axes[0]
    assert axes.get_yscale() == "log"
    assert axes.get_legend_handles_labels()[1][1:] == ["deadline 8.5 ms", "target 1e-5"]


def test_the_timeline_ends_where_the_curve_has_the_second_attempt():
    link = Scenario(tdd_pattern="DDDSU", period_ms=50, offset_ms=1.5, ue_capability=1)
    result = analyze(link.replace(error_rates=[1, 0]))
    line = answer_of(result).timeline()
    assert line.delivery_ms - line.arrival_ms == pytest.approx(result.quantile(0.5))
    assert result.plot_timeline().axes[0].get_title("left").endswith("9.5 ms, past the deadline.")
