"""What stands between the nearest miss and the target."""

from harqtail._analysis.result import Result
from harqtail._engines.lone import late_shares, lone_violation
from harqtail._result.causes import fuller_blocks, late_grants
from harqtail._result.figures import answer_of
from harqtail._result.words import probability


def limit(result: Result, target: float) -> tuple[str, str]:
    """The obstacle's name, and a description with what may help."""
    answer = answer_of(result)
    solution, deadline = answer.link_solution, answer.deadline_ticks
    link, causes = solution.built.link, result.causes
    load = f"The load is {result.load:.0%} of what the link can carry"
    lighten = "Send less, or give the link more data slots or processes."
    if not result.stable or causes["overflow"] > max(target, result.dvp / 2):
        fate_of = "the queue overflows" if result.stable else "the queue grows without end"
        cure = fuller_blocks(result.scenario, solution) or lighten
        return "load", f"{load}, and {fate_of}. {cure}"
    late = late_shares(link.timetable, link.arrivals, deadline - float(link.latency), link.segments)
    shorten = "Shorten the round trip or the frame, or allow more time."
    if late[0] > target:  # then neither a better signal nor a longer simulation can help
        idle = f"Even on an idle link, not even one attempt is sure to fit the deadline. {shorten}"
        return "round trip", late_grants(result.scenario, solution, deadline) or idle
    if result.dvp <= target or result.kind == "upper limit":
        more = "a longer log" if result.dvp_upper else "a finer precision or a longer time_limit_s"
        return "uncertainty", (
            f"The estimate does not rule out the target, but its 95% upper limit is "
            f"{probability(answer.highest_dvp)}. It takes {more} to tell."
        )
    if result.loss > target:
        misread = causes["feedback_error"] > causes["out_of_attempts"]
        cure = "a lower nack_to_ack" if misread else "more attempts or a stronger signal"
        return "loss floor", (
            f"A share of {probability(result.loss)} of the packets is never delivered, whatever "
            f"the deadline. It takes {cure}."
        )
    if lone_violation(link, deadline) > target:
        fitting = int((late == 0).sum())
        fit = {0: "not even one attempt is", 1: "only one attempt is"}.get(
            fitting, f"only {fitting} attempts are"
        )
        other = " Repetitions or a stronger signal may also do." if fitting else ""
        cause = f"Even on an idle link, {fit} sure to fit the deadline."
        return "round trip", f"{cause} {shorten}{other}"
    parts = result.breakdown_ms or {}
    queueing = parts.get("queue", 0) + parts.get("stall", 0)
    if parts.get("grant", 0) > queueing:
        return "round trip", (
            "Asking for a grant takes too much of the deadline. Shorten sr_period_ms, or use "
            'access = "configured".'
        )
    if link.errors.fading and parts.get("retransmission", 0) > queueing:
        return "round trip", f"A fade outlasts the attempts that fit. Add antennas. {shorten}"
    return "load", f"{load}, and packets wait too long behind others. {lighten}"
