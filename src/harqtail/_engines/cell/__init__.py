"""The cell's simulator, in two rooms: the ``gnb`` with its devices, and what can ``measure`` it."""

import math
from collections.abc import Callable, Sequence

from harqtail._cell import Cell
from harqtail._engines.cell.measure.effort import Effort
from harqtail._engines.cell.measure.findings import CellFindings, Ending, findings_of
from harqtail._engines.cell.measure.study import Study
from harqtail._engines.sampling.runner import Mapper, Runner
from harqtail._engines.sampling.stopping import Stopped


def simulate(
    cell: Cell,
    targets: Sequence[float | None],
    *,
    seed: int = 0,
    precision: float | None = None,
    packets: int | None = None,
    time_limit_s: float = 30.0,
    progress: Callable[[float], None] | None = None,
    mapper: Mapper | None = None,
    confidence: float | None = None,
) -> CellFindings:
    """Estimate each flow's delay curve, with the settings of the link's ``simulate``.

    ``targets`` holds each flow's largest acceptable violation probability, if it has one. With
    a ``confidence``, the intervals have that, and the run ends once the targets are decided.
    """
    runner = Runner(mapper, progress, math.inf if packets else time_limit_s)
    study: Study | None = None
    stopped: Stopped
    try:
        study = Study(cell, seed, runner)
        effort = Effort(study, targets, precision, confidence)
        stopped = study.count(packets, targets) if packets else effort.spend()
        runner.done = 1.0
        runner.report()
    except KeyboardInterrupt:
        if study is None or not study.ticks:
            raise
        stopped = "interrupted"
    finally:
        runner.close()
    return findings_of(study, Ending(stopped, confidence or 0.95))
