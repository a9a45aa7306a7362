"""``harqtail sweep``: vary keys, and tabulate or plot the answers."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from harqtail._analysis.settings import Settings
from harqtail._cli import console, options, study
from harqtail._errors import ScenarioError, shown
from harqtail._files.output import check_writable, write_text
from harqtail._plots import style
from harqtail._studies.grid import Grid

if TYPE_CHECKING:
    from harqtail._studies.sweep.table import Table

_MOST_ROWS_BESIDE_A_FILE = 60
_MOST_WARNINGS = 5

EXAMPLES = (
    "sweep --vary resource_blocks=2:19 --vary scheme=ir,arq --plot dvp.png",
    "sweep ping.toml --vary uplink.sr_period_ms=5,10,20 --packets 20000",
    "sweep --vary snr_db=0:20 --plot p99.png --plot-column p99_ms",
)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    study.add_vary(parser, "A key to vary.")
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="Write the table as CSV, or as JSON if FILE ends in .json. Until it is complete the "
        "rows are kept in FILE.partial, from which the same command resumes.",
    )
    parser.add_argument("--json", action="store_true", help="Print one JSON object.")
    parser.add_argument("--plot", metavar="FILE", help="Draw the DVP (PNG, SVG or PDF).")
    parser.add_argument(
        "--plot-column",
        metavar="COLUMN",
        help="Draw this in its place: mean_ms, p50_ms, p99_ms, p999_ms, load or throughput_kbps.",
    )
    parser.add_argument(
        "--checkpoint", metavar="FILE", help="Keep the rows in this file, also after the end."
    )
    study.add_cluster(parser)
    options.add_method(parser)
    options.add_scenario(parser)


def run(args: argparse.Namespace) -> int:
    """Sweep. Points that miss the target are results like any other, so the status is 0."""
    scenario, settings = options.scenario_from(args), Settings(**options.method_from(args))
    grid = _grid(args)
    _check_outputs(args)
    from harqtail._studies.sweep.plot import COLUMN, along, plot_sweep
    from harqtail._studies.sweep.run import tabulate

    column = COLUMN.parse("plot_column", args.plot_column) or COLUMN.default
    if args.plot:
        along(grid)
    elif args.plot_column:
        raise ScenarioError("--plot-column says what to draw, so it needs --plot FILE.")
    partial = None
    if args.out and not args.checkpoint and _can_sit_beside(Path(args.out)):
        partial = Path(f"{args.out}.partial")
    with console.progress_bar("Sweeping") as progress:
        table = tabulate(
            scenario, grid, settings, args.checkpoint or partial, args.cluster, progress
        )
    if args.out:
        as_json = args.out.lower().endswith(".json")
        text = f"{json.dumps(table.to_dict(), allow_nan=False)}\n" if as_json else table.to_csv()
        write_text(args.out, text)
    if args.plot:
        style.save(plot_sweep(table, column), args.plot)
        if all(getattr(row, column) is None or row.kind == "not known" for row in table.rows):
            console.warn(f"No point has a value of {column}, so the plot is empty.")
    if partial:
        partial.unlink(missing_ok=True)
    _show(table, args)
    return 0


def _grid(args: argparse.Namespace) -> Grid:
    vary = study.vary_from(args)
    if not vary:
        raise ScenarioError("Say what to vary, as in --vary resource_blocks=1:19.", "vary")
    return Grid.of({key: values or "" for key, values in vary.items()})


def _check_outputs(args: argparse.Namespace) -> None:
    if args.out:
        check_writable(args.out)
    if args.plot:
        style.check_picture_path(args.plot)
    paths = [path for path in (args.file, args.out, args.plot, args.checkpoint) if path]
    for count, path in enumerate(paths):
        if any(Path(path).resolve() == Path(other).resolve() for other in paths[:count]):
            raise ScenarioError(f"{shown(path)} is named twice. Give each file its own name.")


def _can_sit_beside(out: Path) -> bool:
    """Whether the output is a plain file, and not a pipe or a device."""
    return not out.is_symlink() and (out.is_file() or not out.exists())


def _show(table: "Table", args: argparse.Namespace) -> None:
    count = len(table.rows)
    if args.json:
        console.print_json(table.to_dict())
    elif not args.out or (count <= _MOST_ROWS_BESIDE_A_FILE and _can_sit_beside(Path(args.out))):
        print(table.summary(), flush=True)
    if args.out:
        console.tell(f"Wrote {count:,} rows to {args.out}.")
    warnings = table.warnings()
    for text, rows in warnings[:_MOST_WARNINGS]:
        console.warn(f"{text} ({rows:,} of {count:,} points)")
    if len(warnings) > _MOST_WARNINGS:
        console.warn("There are more: see the column 'warnings' of --out or --json.")
    if failed := sum(row.reason is not None for row in table.rows):
        console.warn(f"{failed:,} of {count:,} points have no answer; their rows give the reason.")
