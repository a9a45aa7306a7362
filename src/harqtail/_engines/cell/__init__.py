"""The cell's simulator.

``step`` says what happens in a slot, through a file for each part of a gNB: ``traffic``,
``buffer``, ``scheduler``, ``grants``, ``adaptation``, ``harq``, ``radio``, ``rlc``, ``pdcp`` and
``drx``. They work on the flat ``model`` and ``state``.

Around that, ``tally`` counts packets, ``job`` runs episodes, ``pilot`` looks for overload,
``study`` runs the rounds that ``effort`` asks for, and ``findings`` reads them out. Deep tails come
from ``deep``, ``rare`` and ``tagging``, and the share of satisfied devices from ``census``.
``snapshot`` reads a few slots for a picture.
"""

import math
from collections.abc import Callable, Sequence

from harqtail._cell import Cell
from harqtail._engines.cell.effort import Effort
from harqtail._engines.cell.findings import CellFindings, Ending, findings_of
from harqtail._engines.cell.study import Study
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
