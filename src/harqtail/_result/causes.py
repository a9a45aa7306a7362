"""Naming the cause of a bad answer, where no stronger signal would mend it."""

from harqtail._build.block import candidates, choose_block
from harqtail._engines.lone import late_shares
from harqtail._errors import ScenarioError
from harqtail._nr.mcs import TABLES
from harqtail._result.solution import LinkSolution
from harqtail._scenario.scenario import Scenario


def fuller_blocks(scenario: Scenario, solution: LinkSolution) -> str | None:
    """If more packets in a transport block would carry an overloaded link's load, how."""
    link, carried = solution.built.link, solution.capacity
    if carried.keeps_up or not carried.rate or link.segments > 1:
        return None
    real = scenario.replace(phy="nr")
    try:
        chosen = choose_block(real, candidates(real))
        blocks = (choose_block(real, [row]) for row in TABLES[real.mcs_table][chosen.mcs.index :])
        enough = next((b for b in blocks if b.packets > carried.load * link.block_packets), None)
    except ScenarioError:
        return None
    if enough is None:
        return None
    keys = ['phy = "nr"'] * (scenario.phy == "ideal")
    keys += [f"mcs = {enough.mcs.index}"] * (enough.mcs.index != chosen.mcs.index)
    cause = "The ideal transport block carries one packet, and that is what overloads this link."
    if scenario.phy == "nr":
        cause = f"At MCS {chosen.mcs.index} a transport block is too small for this load."
    return (
        f"{cause} With {' and '.join(keys)} it carries {enough.packets}, which is enough unless "
        "more attempts fail."
    )


def late_grants(scenario: Scenario, solution: LinkSolution, deadline: float) -> str | None:
    """If even first attempts miss the deadline for want of a configured grant, how many do."""
    if scenario.grant_period_ms is None:
        return None
    link = solution.built.link
    budget = deadline - float(link.latency)
    share = late_shares(link.timetable, link.arrivals, budget, link.segments)[0]
    quickest = min(
        end - start for start, end in zip(link.timetable.start, link.timetable.end, strict=True)
    )
    if share <= (scenario.max_violation or 0.0) or budget < quickest:
        return None
    return (
        f"Even on an idle link, {share:.1%} of the packets wait too long for their grant to be on "
        "time. Shorten grant_period_ms, or synchronise the traffic and set offset_ms."
    )
