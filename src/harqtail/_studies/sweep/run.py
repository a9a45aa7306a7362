"""The public ``sweep``: dealing out the links of a grid, and collecting their rows."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from harqtail._analysis.analyze import check_scenario
from harqtail._analysis.settings import Settings
from harqtail._analysis.support import as_link, check_support
from harqtail._build.link import build
from harqtail._cluster import digests
from harqtail._errors import ScenarioError
from harqtail._notices import say_once
from harqtail._scenario.scenario import Scenario
from harqtail._studies.grid import Grid
from harqtail._studies.sweep.checkpoint import Checkpoint
from harqtail._studies.sweep.rows import READING_KEYS, Job, Row, Tabulator
from harqtail._studies.sweep.table import Table
from harqtail._studies.workers import workers

if TYPE_CHECKING:
    from pandas import DataFrame

_PENDING = Row()


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Any],
    method: str = "auto",
    *,
    seed: int = 0,
    precision: float | None = None,
    packets: int | None = None,
    time_limit_s: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    cluster: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> "DataFrame":
    """Analyse a scenario at every combination of the values of some keys.

    Parameters
    ----------
    scenario
        The link; the keys that are not varied keep its values.
    vary
        Each key's values: any iterable, or text such as ``"1:19"``, ``"0:20:0.5"`` or
        ``"ir,chase"``, whose ranges include both ends. At most 1,000,000 points in all.
    method, seed, precision, packets, time_limit_s
        How each point is solved, as in ``analyze``, which gives the same figures.
    checkpoint
        A file that receives each row as it is done. The same call later resumes from it.
    cluster
        The address of a Dask scheduler that is to run the solves.
    progress
        Called often with the share done, from 0 to 1. What it raises ends the sweep.

    Returns
    -------
    pandas.DataFrame
        A row for each point, the last key changing fastest: the varied keys, ``dvp`` and other
        figures of ``Result``. A point that cannot be solved has NaN there, and a ``reason``.

    Raises
    ------
    ScenarioError
        For a value that its key never allows, too many points, or another sweep's checkpoint.

    Examples
    --------
    >>> table = sweep(Scenario(), {"resource_blocks": [5, 10], "deadline_ms": "6:7"}, "bound")
    >>> len(table), list(table.columns[:3])
    (4, ['resource_blocks', 'deadline_ms', 'dvp'])
    """
    check_scenario(scenario, "sweep")
    settings = Settings(
        method=method, seed=seed, precision=precision, packets=packets, time_limit_s=time_limit_s
    )
    return tabulate(scenario, Grid.of(vary), settings, checkpoint, cluster, progress).to_frame()


def tabulate(
    scenario: Scenario,
    grid: Grid,
    settings: Settings,
    checkpoint: str | os.PathLike[str] | None = None,
    cluster: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Table:
    """The rows of a sweep."""
    grid.check_tables(scenario)
    size, done, files = len(grid), 0, grid.files(scenario)
    rows = [_PENDING] * size

    def enter(found: Iterable[tuple[int, Row]]) -> None:
        nonlocal done
        for place, row in found:
            done += rows[place] is _PENDING
            rows[place] = row

    def report() -> None:
        if progress:
            progress(done / size)

    with ExitStack() as stack:
        saved = None
        if checkpoint is not None:
            how = [(name, getattr(settings, name)) for name in ("method", *settings.tuned)]
            identity = [sorted(scenario.given.items()), grid.axes, how, digests(files)]
            saved = Checkpoint(checkpoint, identity)
            stack.callback(saved.close)
            enter(saved.read(size))
            if done:
                say_once(f"Resuming: {done:,} of {size:,} points are done.")
        team = stack.enter_context(workers(cluster, files, report))
        # The first round takes each link once. What a simulation leaves over goes by deadline.
        for apart in (settings.method == "simulate", True):
            if done == size:
                break
            # A cell's simulation goes by its targets too, so its points share nothing.
            cell = grid.makes_cells(scenario)
            jobs = _jobs(grid, rows, () if cell else READING_KEYS[apart:])
            for _, found in team.results(Tabulator(scenario, settings), jobs, ordered=False):
                if saved:
                    saved.add(found)
                enter(found)
    if all(row.reason for row in rows):
        _blame_scenario(scenario, grid, settings, rows)
    report()
    return Table(scenario, grid, rows)


def _jobs(grid: Grid, rows: list[Row], reading_keys: tuple[str, ...]) -> Iterator[Job]:
    shared = [key for key in reading_keys if key in grid.axes]
    offsets = grid.indices(shared)
    readings = [{key: grid.point(offset)[key] for key in shared} for offset in offsets]
    for first in grid.indices(key for key in grid.axes if key not in shared):
        if missing := [n for n, offset in enumerate(offsets) if rows[first + offset] is _PENDING]:
            keys = {key: value for key, value in grid.point(first).items() if key not in shared}
            yield Job(keys, [first + offsets[n] for n in missing], [readings[n] for n in missing])


def _blame_scenario(scenario: Scenario, grid: Grid, settings: Settings, rows: list[Row]) -> None:
    """If no point has an answer, and the varied values are not why, the input is bad."""
    try:
        if link := as_link(scenario, settings.method):
            check_support(settings.method, link, build(link).link)
        else:
            from harqtail._build.cell import build_cell

            build_cell(scenario)
    except ScenarioError as error:
        if error.key not in {key.rpartition(".")[2] for key in grid.axes} and all(
            row.reason == str(error) for row in rows
        ):
            raise
    refusal = None
    for place in range(len(grid)):
        try:
            scenario.replace(**grid.point(place))
        except ScenarioError as error:
            refusal = refusal or error
        else:
            return
    if refusal:
        raise refusal
