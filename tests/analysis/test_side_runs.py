"""Answers that take more than one simulation: each keeps its own warnings, and Ctrl-C ends all."""

from harqtail import Scenario, analyze
from harqtail._analysis import simulated

COUNTED = Scenario(attempt_counts=[1000, 100], failure_counts=[100, 3], max_attempts=2)


def test_an_exact_answer_does_not_take_the_warnings_of_its_side_simulation():
    link = Scenario(snr_db=30, deadline_ms=20, consecutive_misses=2)
    result = analyze(link, packets=1000, seed=1)
    assert result.kind == "exact"
    assert not any("violations" in text for text in result.warnings)
    never = analyze(Scenario(error_rates=[0], consecutive_misses=2), packets=1000)
    assert [text[:16] for text in never.warnings] == ["Misses in a row:"]


def test_the_run_for_the_upper_limit_shows_its_own_warnings():
    result = analyze(COUNTED.replace(arrival_probability=0.9), "simulate", packets=1000)
    assert (result.stable, result.dvp_upper) == (True, 1)
    assert any(text.startswith("With the error rates at their upper") for text in result.warnings)


def test_ctrl_c_starts_no_second_simulation(monkeypatch):
    started = []
    real = simulated.simulate
    monkeypatch.setattr(simulated, "simulate", lambda *a, **k: started.append(1) or real(*a, **k))

    def interrupt(share):
        if share > 0:
            raise KeyboardInterrupt

    link = COUNTED.replace(max_violation=0.1, period_ms=5)
    result = analyze(link, "simulate", packets=10**9, progress=interrupt)
    assert (len(started), result.stopped) == (1, "interrupted")
    assert (result.dvp_upper, result.verdict) == (1, "unproven")
