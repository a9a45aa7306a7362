"""The link's simulator: any ``Link``, with an honest interval, down to very rare violations.

A short plain run comes first (``plain``). If violations are too rare for it, weighted samples of
a tagged packet take over (``rare``). Both run the link through one kernel (``steps``), in
independent jobs whose scatter gives the interval (``sampling``).
"""

import math
from collections.abc import Callable

from harqtail._engines.link.experiment import Setting
from harqtail._engines.link.model import bins_of, model_of
from harqtail._engines.link.pace import pace_of
from harqtail._engines.link.study import Study
from harqtail._engines.link.verdict import outcome_of
from harqtail._engines.outcome import Estimate, Losses, Outcome, Sampling
from harqtail._engines.sampling.runner import Mapper, Runner
from harqtail._engines.sampling.stopping import DEFAULT_PRECISION, Goal
from harqtail._engines.tail import Tail
from harqtail._link import Link
from harqtail._link.attempts import mean_attempts

__all__ = ["Mapper", "simulate"]


def simulate(
    link: Link,
    deadline: float,
    *,
    seed: int = 0,
    precision: float | None = None,
    packets: int | None = None,
    time_limit_s: float = 30.0,
    run_length: int | None = None,
    threshold: float | None = None,
    progress: Callable[[float], None] | None = None,
    mapper: Mapper | None = None,
) -> Outcome:
    """Estimate a link's delay curve, and its violation probability at one deadline.

    Parameters
    ----------
    link
        A link that is stable, or whose queue is finite.
    deadline
        In ticks, the link's latency included.
    seed
        Fixes the result on any number of cores and with any mapper, unless the clock stops the run.
    precision
        The relative half-width of the 95% interval to reach; 0.05 if unset.
    packets
        Instead, count this many packets in a plain run, however long that takes.
    time_limit_s
        When to give up on the precision. Compiling does not count.
    run_length
        Also estimate the chance that this many packets in a row miss the deadline.
    threshold
        Also stop once the violation probability is clearly above or below this.
    progress
        Called several times a second with the share done. What it raises is passed on.
    mapper
        Runs the jobs in place of a pool of threads.

    Returns
    -------
    Outcome
        With ``sampling`` set. After Ctrl-C it holds what there is, if there is anything.
    """
    if math.isinf(mean_attempts(link.errors, link.max_attempts)):
        return _jammed(run_length)
    bins = bins_of(link, deadline)
    runner = Runner(mapper, progress, math.inf if packets else time_limit_s)
    study = Study(
        Setting(link, bins, model_of(link, bins), pace_of(link), seed, runner), run_length
    )
    try:
        if packets:
            stopped = study.count(packets)
            runner.allow(time_limit_s)
        else:
            stopped = study.refine(Goal(precision or DEFAULT_PRECISION, threshold))
        study.refine_runs(Goal(precision or 0.1))
        runner.done = 1.0
        runner.report()
    except KeyboardInterrupt:
        if not study.plain.pool.packets:
            raise
        stopped = "interrupted"
    finally:
        runner.close()
    return outcome_of(study, stopped)


def _jammed(run_length: int | None) -> Outcome:
    """Blocks that never end take over the link, and then the queue turns every packet away."""
    always = Estimate(1.0, 1.0, 1.0)
    sampling = Sampling(always, "precision", 0, always if run_length else None)
    return Outcome(Tail((), 1.0), Losses(overflow=1.0), math.inf, sampling=sampling)
