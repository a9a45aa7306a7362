"""The assumptions behind an answer, and warnings about it."""

import math

from harqtail._build.link import at_rest, doppler_hz
from harqtail._engines import phases
from harqtail._engines.tail import meets
from harqtail._link import Link
from harqtail._phy import evidence
from harqtail._result import causes, cell_remarks, unused
from harqtail._result.figures import Figures, answer_of
from harqtail._result.solution import LinkSolution
from harqtail._result.words import probability
from harqtail._scenario.qos import CLASSES
from harqtail._scenario.rules import is_measured
from harqtail._scenario.scenario import Scenario

_BLOCK_KEYS = ("resource_blocks", "mcs", "mcs_table", "phy", "dmrs_elements")

_LEFT_OUT = {
    "immediate-feedback": "This baseline leaves out decoding, feedback and propagation delays.",
    "no-queue": "This baseline leaves out the queue: every packet is sent as it arrives.",
}


def assumptions(result: Figures) -> tuple[str, ...]:
    """What the answer takes for granted, most important first."""
    answer = answer_of(result)
    if not isinstance(answer.own_solution, LinkSolution):
        return cell_remarks.assumptions(result, _of_the_errors)
    scenario, solution = answer.asked, answer.own_solution
    found = [_LEFT_OUT.get(solution.method), _of_the_errors(scenario)]
    if is_measured(scenario):  # noqa: SIM102
        if sizing := [key for key in _BLOCK_KEYS if key in scenario.given]:
            found.append(
                "The measured rates hold for any transport block, so these have no effect but on "
                f"how much it holds: {', '.join(sizing)}."
            )
    if solution.method in ("bound", "immediate-feedback") and solution.built.link.block_packets > 1:
        found.append("The paper's formula sends one packet in a transport block, where more fit.")
    if scenario.offset_ms == "worst":
        found.append("The worst arrival phase at each deadline.")
    elif phases.is_open(solution.built.link) and solution.method != "no-queue":
        found.append(
            'The average over all arrival phases; set offset_ms for one device\'s, or to "worst".'
        )
    if solution.built.link.timetable.requests:
        found.append("Scheduling requests and buffer reports are never lost.")
    elif scenario.access == "dynamic":
        found.append("The downlink needs no requests: the gNB sees its own queue.")
    return tuple(filter(None, [*found, unused.not_binding(scenario, solution.built.radio.rates)]))


def _of_the_errors(scenario: Scenario) -> str | None:
    if is_measured(scenario):
        return "Transport blocks fail independently, which is optimistic if errors come in bursts."
    if at_rest(scenario):
        return (
            f"A device at rest keeps each fade for about a minute ({doppler_hz(scenario):g} Hz of "
            'Doppler). For one place whose SNR you know, set fading = "none".'
        )
    if shift := doppler_hz(scenario):
        return f"Jakes fading with a Doppler shift of {shift:.3g} Hz, flat over a transport block."
    if scenario.fading == "none":
        return None
    return "Independent fades, which is optimistic for slow devices: set doppler_hz or speed_kmh."


def _of_the_copies(scenario: Scenario) -> str | None:
    """A warning if the copies of an attempt are taken to fail apart, which real ones do not."""
    copies = scenario.repetitions
    if is_measured(scenario):
        rates = scenario.error_rates or ()
        if not (0 < len(rates) < copies and 0 < rates[-1] < 1):
            return None
        return (
            f"error_rates ends before the last of the {copies} repetitions, so the other copies "
            "fail independently at its last rate. Real copies share their fade, and the DVP can "
            "be far higher. Give error_rates for each copy, given that the earlier ones failed."
        )
    if copies == 1 or scenario.fading == "none" or doppler_hz(scenario) is not None:
        return None
    instead = ", in place of bler_table" if scenario.bler_table else ""
    return (
        f"Each of the {copies} repetitions has a new fade here. Real copies are so close that they "
        "share one, and the DVP can be orders of magnitude higher. Set speed_kmh and carrier_ghz, "
        f"or doppler_hz{instead}."
    )


def missing_phase(result: Figures) -> str | None:
    """If the average over phases meets the target and some phase may not, a warning."""
    answer = answer_of(result)
    solution, deadline = answer.own_solution, answer.deadline_ticks
    tried, target = (solution.upper or solution.outcome).phases, answer.asked.max_violation
    if (
        not tried
        or target is None
        or not isinstance(solution, LinkSolution)
        or answer.asked.offset_ms
        or result.verdict != "met"
    ):
        return None
    estimates = {phase.offset: phase.outcome.dvp(deadline) for phase in tried}
    doubtful = {offset: dvp for offset, dvp in estimates.items() if not meets(dvp.high, target)}
    if not doubtful:
        return None
    offset = max(doubtful, key=lambda at: (doubtful[at].low > target, doubtful[at].value))
    value, low, high = doubtful[offset]
    figure = f"is {'about ' * (low < high)}{probability(value)}, which misses the target"
    if low <= target or solution.upper:
        figure = f"may be as high as {probability(high)}"
    return (
        "The target is met only on average over phases, and a device keeps its phase for hours. "
        f"Just after an offset of {answer.offset_ms(offset):.6g} ms the DVP {figure}. Set "
        'offset_ms = "worst" to size for every phase.'
    )


def warnings(result: Figures) -> tuple[str, ...]:
    """Everything that a user should know before acting on the answer."""
    answer = answer_of(result)
    if not isinstance(answer.own_solution, LinkSolution):
        return cell_remarks.warnings(result, _of_the_target, _of_the_copies)
    solution, deadline = answer.own_solution, answer.deadline_ticks
    scenario, outcome = answer.asked, solution.outcome
    found: list[str | None] = [
        answer.left_out,
        *solution.built.warnings,
        *solution.warnings,
        *outcome.warnings,
    ]
    found += [_of_the_copies(scenario), missing_phase(result), *unused.without_effect(scenario)]
    found += [
        causes.fuller_blocks(scenario, solution),
        causes.late_grants(scenario, solution, deadline),
    ]
    found += _of_the_target(scenario)
    if result.stable and not solution.capacity.keeps_up:
        fate = "a real queue would grow" if result.method == "no-queue" else "the queue overflows"
        found.append(f"The load is {result.load:.1%} of what the link can carry, so {fate}.")
    if result.method == "bound" and result.stable and (flaw := solution.bound_flaw):
        found.append(
            f'{flaw}, and then the paper\'s formula can lie below the true DVP. Use "exact".'
        )
    if outcome.dropped > 1e-5 * result.dvp:
        found.append(
            f"The chain leaves out a probability of up to {outcome.dropped:.1e}, so the DVP is "
            "good only to about that much."
        )
    if not is_measured(scenario) and result.dvp < 1e-20:
        found.append("No real link fits its error model that far out: read this DVP as negligible.")
    if result.verdict == "unproven" and result.dvp_upper:
        found.append(_too_short(scenario, solution.built.link, deadline))
    return tuple(dict.fromkeys(filter(None, found)))


def _of_the_target(scenario: Scenario) -> list[str]:
    found = []
    if 0.5 < (target := scenario.max_violation or 0) < 1:
        found.append(
            f"max_violation = {target:.10g} lets most packets be late. If that is the reliability "
            f"that you need, set max_violation = {probability(round(1 - target, 15))}."
        )
    if scenario.five_qi and scenario.packet_bytes > (
        burst := CLASSES[scenario.five_qi].burst_bytes
    ):
        found.append(
            f"5QI {scenario.five_qi} promises its budget only for bursts of {burst:,} bytes."
        )
    return found


def _too_short(scenario: Scenario, link: Link, deadline: float) -> str | None:
    """How long a log must be before the attempts that fit the deadline can meet the target."""
    attempts, failures = scenario.attempt_counts or (), scenario.failure_counts or ()
    target, fitting = scenario.max_violation or 1.0, _attempts_within(link, deadline)

    def enough(blocks: int) -> bool:
        scale = blocks / attempts[0]
        scaled = ([round(count * scale) for count in counts] for counts in (attempts, failures))
        return math.prod(evidence.upper_rates(*scaled)[:fitting]) <= target

    low, high = attempts[0], 10**15
    if not enough(high):
        return None
    short = f"The log's {low:,} blocks are too few to support a target of {target:g}"
    if enough(low):
        return f"{short}; a longer one would narrow the upper limit."
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return f"{short}: that takes at least {high:,}, if they fail no more often than these."


def _attempts_within(link: Link, deadline: float) -> int:
    """The most attempts that any packet can finish on time."""
    table, most = link.timetable, 0
    for first in (step for step, opens in enumerate(table.opens) if opens):
        step, count = first, 0
        last_end = table.start[first] + deadline - link.latency
        while table.end_of(step) <= last_end and count < (link.max_attempts or 64):
            step, count = table.next_retry(step), count + 1
        most = max(most, count)
    return most
