"""The one place that picks an engine."""

from dataclasses import replace

from harqtail._analysis.settings import Settings
from harqtail._analysis.support import as_link, chain_obstacle, check_support
from harqtail._build.link import Built, build
from harqtail._engines import phases
from harqtail._engines.bound import bound, no_queue
from harqtail._engines.outcome import UNKNOWN, Estimate, Losses, Outcome
from harqtail._engines.tail import Tail, meets
from harqtail._errors import ScenarioError
from harqtail._link import Link
from harqtail._link.attempts import fate, mean_attempts
from harqtail._link.capacity import Capacity, capacity
from harqtail._result.solution import LinkSolution, Solution, doubts_of_upper
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.units import ticks


def solve(scenario: Scenario, settings: Settings) -> Solution:
    """Build a scenario's link or cell, and solve it."""
    if (link := as_link(scenario, settings.method)) is None:
        from harqtail._analysis.cell import solve_cell

        return solve_cell(scenario, settings)
    scenario = link
    if settings.method == "immediate-feedback":
        built = build(scenario.replace(decoding_slots=0, feedback_slots=0, propagation_ms=0))
    else:
        built = build(scenario)
    check_support(settings.method, scenario, built.link)
    solution = _solve_link(scenario, built, settings)
    if built.radio.upper_rates:
        solution = _with_upper_limit(scenario, built, solution, settings)
    solution = _with_phases(scenario, solution, settings)
    if settings.tuned and settings.method not in ("auto", "simulate"):
        note = f'{settings.tuned[0]} has no effect, since "{settings.method}" does not simulate.'
        solution = solution.warned(note)
    return solution


def _deadline(scenario: Scenario) -> float:
    return float(ticks(scenario.deadline_ms, scenario.scs_khz))


def _at_upper_rates(built: Built) -> Link:
    errors = built.link.errors
    return replace(
        built.link, errors=replace(errors, rates=built.radio.upper_rates or errors.rates)
    )


def _with_upper_limit(
    scenario: Scenario, built: Built, solution: LinkSolution, settings: Settings
) -> LinkSolution:
    """Solve again, with the error rates at the upper limits that their counts allow."""
    try:
        if solution.interrupted:
            raise KeyboardInterrupt
        worst = _solve_link(
            scenario.replace(consecutive_misses=None),
            replace(built, link=_at_upper_rates(built)),
            replace(settings, method="auto" if settings.method == "exact" else settings.method),
        )
    except KeyboardInterrupt:
        solution, upper = replace(solution, cut_short=True), UNKNOWN
    else:
        upper = worst.outcome
    return replace(solution, upper=upper).warned(*doubts_of_upper(solution.outcome, upper))


def _with_phases(scenario: Scenario, solution: LinkSolution, settings: Settings) -> LinkSolution:
    """If a simulated average over phases meets the target, look for a phase that misses it."""
    deciding, target = solution.upper or solution.outcome, scenario.max_violation
    if (
        target is None
        or not (deciding.sampling and phases.is_open(solution.built.link))
        or not meets(deciding.sampling.dvp.high, target)
        or settings.threshold is not None
        or solution.interrupted
    ):
        return solution
    from harqtail._analysis.simulated import by_phase

    link, deadline = _at_upper_rates(solution.built), _deadline(scenario)
    check = replace(settings, packets=None, threshold=target).part(1, 1, settings.limit_s / 2)
    try:
        deciding = replace(deciding, phases=tuple(by_phase(link, deadline, check)[0]))
    except KeyboardInterrupt:
        note = "The run was interrupted before any fixed phase was held against the target."
        return replace(solution, cut_short=True).warned(note)
    return (
        replace(solution, upper=deciding) if solution.upper else replace(solution, outcome=deciding)
    )


def _solve_link(scenario: Scenario, built: Built, settings: Settings) -> LinkSolution:
    link, method = built.link, settings.method
    carried = capacity(link)
    if method == "no-queue":
        return LinkSolution(
            built=built, method=method, capacity=carried, stable=True, outcome=no_queue(link)
        )
    if not _is_bounded(link, carried):
        named = "exact" if method == "auto" else method
        return LinkSolution(
            built=built,
            method=named,
            capacity=carried,
            stable=False,
            outcome=_overloaded(link),
            run=_certain(scenario),
        )
    if method in ("bound", "immediate-feedback"):
        return _by_the_paper(built, method, carried)
    why = None
    if method != "simulate":
        outcome, why = _exact(scenario, link)
        if outcome:
            if scenario.offset_ms == "worst":
                outcome = phases.envelope(outcome.phases, _deadline(scenario))
            solution = LinkSolution(
                built=_pinned(scenario, built, outcome),
                method="exact",
                capacity=carried,
                stable=True,
                outcome=outcome,
            )
            return _with_runs(scenario, solution, settings)
        if method == "exact":
            raise ScenarioError(
                f'The method "exact" cannot solve this link: {why}. Use "simulate", or "auto".',
                "method",
            )
    return replace(_simulated(scenario, built, settings), why_simulated=why)


def _is_bounded(link: Link, carried: Capacity) -> bool:
    return carried.keeps_up or (link.queue_limit is not None and carried.rate > 0)


def _by_the_paper(built: Built, method: str, carried: Capacity) -> LinkSolution:
    """The paper's formulas send one packet in a block, however many would fit."""
    single = replace(built.link, block_packets=1) if built.link.block_packets > 1 else built.link
    if single is built.link or _is_bounded(single, capacity(single)):
        return LinkSolution(
            built=built, method=method, capacity=carried, stable=True, outcome=bound(single)
        )
    note = (
        "The paper's formula sends one packet in a transport block, which would overload this "
        'link, so it says nothing here. Use "exact".'
    )
    return LinkSolution(
        built=built,
        method=method,
        capacity=carried,
        stable=True,
        outcome=_overloaded(single),
        warnings=(note,),
    )


def _exact(scenario: Scenario, link: Link) -> tuple[Outcome | None, str | None]:
    """The exact outcome, or the reason why there is none."""
    if obstacle := chain_obstacle(scenario, link):
        return None, f"it does not cover {obstacle[1]}"
    from harqtail._engines import exact

    try:
        return exact.solve(link), None
    except exact.OutOfReachError as error:
        return None, str(error)


def _pinned(scenario: Scenario, built: Built, outcome: Outcome) -> Built:
    """If the worst phase was asked for, the link with its arrivals there."""
    if scenario.offset_ms != "worst":
        return built
    offset = phases.worst(outcome.phases, _deadline(scenario)).offset
    return replace(built, link=phases.pinned(built.link, offset))


def _with_runs(scenario: Scenario, solution: LinkSolution, settings: Settings) -> LinkSolution:
    """Add the chance of misses in a row, from a simulation of its own."""
    if scenario.consecutive_misses is None or solution.interrupted:
        return solution
    from harqtail._analysis.simulated import once

    outcome = once(solution.built.link, _deadline(scenario), settings, scenario.consecutive_misses)
    assert outcome.sampling
    solution = replace(
        solution, run=outcome.sampling.misses_in_a_row, cut_short=outcome.interrupted
    )
    return solution.warned(*(f"Misses in a row: {text}" for text in outcome.sampling.run_warnings))


def _simulated(scenario: Scenario, built: Built, settings: Settings) -> LinkSolution:
    from harqtail._analysis.simulated import at_worst_phase, once

    link, deadline, worst = built.link, _deadline(scenario), scenario.offset_ms == "worst"
    if worst:
        outcome = at_worst_phase(link, deadline, settings)
    else:
        outcome = once(link, deadline, settings, scenario.consecutive_misses)
    # Correlated fading costs more attempts than the independent rates foretold.
    carried = capacity(link, outcome.mean_attempts if link.errors.fading else None)
    if link.queue_limit is None and carried.load > 1 and not carried.keeps_up:
        return LinkSolution(
            built=built,
            method="simulate",
            capacity=carried,
            stable=False,
            outcome=_overloaded(link),
            run=_certain(scenario),
        )
    run = outcome.sampling.misses_in_a_row if outcome.sampling else None
    solution = LinkSolution(
        built=_pinned(scenario, built, outcome),
        method="simulate",
        capacity=carried,
        stable=True,
        outcome=outcome,
        run=run,
    )
    return _with_runs(scenario, solution, settings) if worst else solution


def _overloaded(link: Link) -> Outcome:
    """The queue grows without end, so in the long run every packet is late or lost."""
    ends = fate(link.errors, link.max_attempts)
    losses = Losses(ends.out_of_attempts, 0.0, ends.feedback_error)
    tail = Tail((), sum(losses), 1 - sum(losses))
    attempts = mean_attempts(link.errors, link.max_attempts)
    return Outcome(tail, losses, attempts, packets_per_block=link.block_packets)


def _certain(scenario: Scenario) -> Estimate | None:
    return Estimate(1.0, 1.0, 1.0) if scenario.consecutive_misses else None
