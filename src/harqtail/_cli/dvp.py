"""``harqtail dvp``: how often is a packet late?"""

import argparse

from harqtail._cli import console, options, study
from harqtail._plots.style import check_picture_path

EXAMPLES = (
    "dvp --scs-khz 30 --tdd-pattern DDDSU --period-ms 5 --deadline-ms 10",
    "dvp agv.toml --devices 30 --plot curve.png",
    "dvp cell.toml --camera.devices 3",
)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("--json", action="store_true", help="Print one JSON object.")
    parser.add_argument("--plot", metavar="FILE", help="Draw the delay curve (PNG, SVG or PDF).")
    parser.add_argument(
        "--timeline", metavar="FILE", help="Draw the slots of a packet with one retransmission."
    )
    study.add_cluster(parser)
    options.add_method(parser)
    options.add_scenario(parser)


def run(args: argparse.Namespace) -> int:
    """Analyse the scenario; the status is 1 unless its target, if any, is met."""
    scenario, settings = options.scenario_from(args), options.method_from(args)
    for path in filter(None, (args.plot, args.timeline)):
        check_picture_path(path)
    from harqtail._analysis.analyze import analyze

    with console.progress_bar("Simulating") as progress:
        result = analyze(scenario, **settings, cluster=args.cluster, progress=progress)
    console.show(result, as_json=args.json)
    if args.plot:
        result.plot(args.plot)
    if args.timeline:
        result.plot_timeline(args.timeline)
    return 0 if result.verdict in (None, "met") else 1
