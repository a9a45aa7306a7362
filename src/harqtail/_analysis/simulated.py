"""Simulating a link: once, or at each of the phases that could be its worst."""

import time
from dataclasses import replace

from scipy.special import ndtri

from harqtail._analysis.settings import Settings
from harqtail._engines import phases
from harqtail._engines.link import simulate
from harqtail._engines.outcome import Estimate, Outcome, Phase
from harqtail._link import Link


def once(link: Link, deadline: float, settings: Settings, run_length: int | None = None) -> Outcome:
    """One simulation."""
    return simulate(
        link,
        deadline,
        seed=settings.seed,
        precision=settings.precision,
        packets=settings.packets,
        time_limit_s=settings.limit_s,
        run_length=run_length,
        threshold=settings.threshold,
        progress=settings.progress,
        mapper=settings.mapper,
    )


def at_worst_phase(link: Link, deadline: float, settings: Settings) -> Outcome:
    """The outcome at the worst phase."""
    return highest(*by_phase(link, deadline, settings), deadline)


def highest(tried: list[Phase], complete: bool, deadline: float) -> Outcome:
    """The highest of the phases' estimates, with an interval that allows for choosing it."""
    found = phases.envelope(tried, deadline)
    assert found.sampling
    value, low, _ = found.sampling.dvp
    highs = [phase.outcome.dvp(deadline).high for phase in tried]
    close = sum(high >= value for high in highs)
    low = max(value - (value - low) * float(ndtri(0.025 / close) / ndtri(0.025)), low / close)
    value = max(highs) if low == 0 else value  # an upper limit must hold for every phase
    samplings = [phase.outcome.sampling for phase in tried if phase.outcome.sampling]
    ends = [each.stopped for each in samplings if each.stopped in ("interrupted", "time limit")]
    sampling = replace(
        found.sampling,
        dvp=Estimate(value, low, max(highs)),
        packets=sum(each.packets for each in samplings),
        satisfied=min((each.satisfied for each in samplings if each.satisfied), default=None),
        stopped=ends[-1] if ends else found.sampling.stopped,
    )
    doubt = f"This is the worst of {len(tried)} phases that were tried; another may be worse."
    return replace(found, sampling=sampling, warnings=found.warnings + (doubt,) * (not complete))


def by_phase(link: Link, deadline: float, settings: Settings) -> tuple[list[Phase], bool]:
    """The phases that were simulated within the time limit, and whether the worst is among them.

    One that is clearly better than an earlier one is cut short. With a ``threshold``, each is only
    held against that, and the search ends at the first that is clearly above it.
    """
    offsets, complete = phases.offsets(link)
    tried: list[Phase] = []
    most, end = 0.0, time.monotonic() + settings.limit_s
    for index, offset in enumerate(offsets):
        left = len(offsets) - index
        share = max((end - time.monotonic()) / (left if index else min(left, 3)), 0.01)
        part = settings.part(index / len(offsets), (index + 1) / len(offsets), share)
        rough = replace(part, threshold=settings.threshold or most or None)
        try:
            outcome = once(phases.pinned(link, offset), deadline, rough)
            overtook = outcome.dvp(deadline).low > most > 0 and not outcome.interrupted
            if overtook and not (settings.threshold or settings.packets):
                outcome = once(phases.pinned(link, offset), deadline, part)
        except KeyboardInterrupt:
            if not tried:
                raise
            return [*tried[:-1], Phase(tried[-1].offset, _interrupted(tried[-1].outcome))], False
        end = end if index else time.monotonic() + max(end - time.monotonic(), settings.limit_s / 2)
        tried.append(Phase(offset, outcome))
        value, low, _ = outcome.dvp(deadline)
        most = max(most, value if low else 0.0)
        if outcome.interrupted or low > (settings.threshold or 1):
            return tried, complete and left == 1
    return tried, complete


def _interrupted(outcome: Outcome) -> Outcome:
    assert outcome.sampling
    return replace(outcome, sampling=replace(outcome.sampling, stopped="interrupted"))
