"""The one place that picks an engine."""

from dataclasses import replace

from harqtail._analysis.settings import Settings
from harqtail._analysis.support import chain_obstacle, check_support
from harqtail._build.link import Built, build
from harqtail._engines.bound import bound, no_queue
from harqtail._engines.outcome import Estimate, Losses, Outcome
from harqtail._engines.tail import Tail
from harqtail._errors import ScenarioError
from harqtail._link import Link
from harqtail._link.attempts import fate, mean_attempts
from harqtail._link.capacity import capacity
from harqtail._result.solution import Solution
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.units import ticks

DEFAULT_TIME_LIMIT_S = 30.0


def solve(scenario: Scenario, settings: Settings) -> Solution:
    """Build a scenario's link and solve it."""
    if settings.method == "immediate-feedback":
        built = build(scenario.replace(decoding_slots=0, feedback_slots=0, propagation_ms=0))
    else:
        built = build(scenario)
    check_support(settings.method, scenario, built.link)
    solution = _solve_link(scenario, built, settings)
    if rates := built.radio.upper_rates:
        link = replace(built.link, errors=replace(built.link.errors, rates=rates))
        worst = _solve_link(
            scenario.replace(consecutive_misses=None),
            replace(built, link=link),
            replace(settings, method="auto" if settings.method == "exact" else settings.method),
        )
        solution = replace(solution, upper=worst.outcome)
    if settings.tuned and settings.method not in ("auto", "simulate"):
        note = f'{settings.tuned[0]} has no effect, since "{settings.method}" does not simulate.'
        solution = replace(solution, warnings=(*solution.warnings, note))
    return solution


def _solve_link(scenario: Scenario, built: Built, settings: Settings) -> Solution:
    link, method = built.link, settings.method
    carried = capacity(link)
    if method == "no-queue":
        return Solution(built, method, carried, True, no_queue(link))
    if not (carried.keeps_up or (link.queue_limit is not None and carried.rate > 0)):
        named = "exact" if method == "auto" else method
        return Solution(built, named, carried, False, _overloaded(link), run=_certain(scenario))
    if method in ("bound", "immediate-feedback"):
        return Solution(built, method, carried, True, bound(link))
    why = None
    if method != "simulate":
        outcome, why = _exact(scenario, link)
        if outcome:
            solution = Solution(built, "exact", carried, True, outcome)
            if scenario.consecutive_misses is None:
                return solution
            sampled = _simulated(scenario, built, settings)
            return replace(solution, run=sampled.run, warnings=sampled.outcome.warnings)
        if method == "exact":
            raise ScenarioError(
                f'The method "exact" cannot solve this link: {why}. Use "simulate", or "auto".',
                "method",
            )
    return replace(_simulated(scenario, built, settings), why_simulated=why)


def _exact(scenario: Scenario, link: Link) -> tuple[Outcome | None, str | None]:
    """The exact outcome, or the reason why there is none."""
    if obstacle := chain_obstacle(scenario, link):
        return None, f"it does not cover {obstacle[1]}"
    from harqtail._engines import exact

    try:
        return exact.solve(link), None
    except exact.OutOfReachError as error:
        return None, str(error)


def _simulated(scenario: Scenario, built: Built, settings: Settings) -> Solution:
    from harqtail._engines.simulate import simulate

    link = built.link
    outcome = simulate(
        link,
        float(ticks(scenario.deadline_ms, scenario.scs_khz)),
        seed=settings.seed,
        precision=settings.precision,
        packets=settings.packets,
        time_limit_s=settings.time_limit_s or DEFAULT_TIME_LIMIT_S,
        run_length=scenario.consecutive_misses,
        threshold=settings.threshold,
        progress=settings.progress,
        mapper=settings.mapper,
    )
    # Correlated fading costs more attempts than the independent rates foretold.
    carried = capacity(link, outcome.mean_attempts if link.errors.fading else None)
    if link.queue_limit is None and carried.load > 1 and not carried.keeps_up:
        return Solution(
            built, "simulate", carried, False, _overloaded(link), run=_certain(scenario)
        )
    run = outcome.sampling.misses_in_a_row if outcome.sampling else None
    return Solution(built, "simulate", carried, True, outcome, run=run)


def _overloaded(link: Link) -> Outcome:
    """The queue grows without end, so in the long run every packet is late or lost."""
    ends = fate(link.errors, link.max_attempts)
    losses = Losses(ends.out_of_attempts, 0.0, ends.feedback_error)
    tail = Tail((), sum(losses), 1 - sum(losses))
    return Outcome(tail, losses, mean_attempts(link.errors, link.max_attempts))


def _certain(scenario: Scenario) -> Estimate | None:
    return Estimate(1.0, 1.0, 1.0) if scenario.consecutive_misses else None
