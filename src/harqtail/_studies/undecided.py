"""Telling a candidate that a simulation left undecided from one that is shown to fail."""

from harqtail._analysis.result import Result
from harqtail._result.figures import answer_of


def is_undecided(result: Result, target: float | None = None) -> bool:
    """Whether a longer simulation could show a result to meet its targets, or else ``target``."""
    whole = answer_of(result)
    if not whole.stable or (target is None and whole.verdict == "missed"):
        return False
    undecided = False
    for flow in whole.flows.values() or [whole]:
        if flow.asked.satisfied_share:
            undecided |= flow.verdict == "unproven"
        elif (aim := target or flow.asked.max_violation) and flow.highest_dvp > aim:
            # With counted errors, the run at their upper limits is the one that must pass.
            deciding = flow.own_solution.upper or flow.outcome
            if deciding.dvp(flow.deadline_ticks).low > aim:
                return False
            undecided |= bool(deciding.sampling)
    return undecided
