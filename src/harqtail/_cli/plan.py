"""``harqtail plan``: the cheapest setting that meets the target."""

import argparse

from harqtail._cli import console, options, study
from harqtail._files.output import check_writable
from harqtail._plots.style import check_picture_path

EXAMPLES = (
    "plan agv.toml --maximize devices --bler-target 1e-4 --antennas 4 --grant-period-ms 5",
    "plan factory.toml --minimize resource_blocks --vary mcs",
)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument(
        "--minimize",
        metavar="KEY",
        help="resource_blocks (the default), resource_blocks_per_packet (or blocks_per_packet), "
        "snr_db, deadline_ms (the "
        "default with measured error rates), "
        "a cell's bandwidth_mhz, or another numeric key that is varied.",
    )
    parser.add_argument(
        "--maximize",
        metavar="KEY",
        help="arrival_rate, throughput_kbps (or throughput), "
        "a cell's devices or FLOW.devices, or another varied numeric key.",
    )
    study.add_vary(parser, "Also choose this key; a bare KEY, such as mcs, takes its usual values.")
    parser.add_argument("--out", metavar="FILE", help="Save the best setting as a scenario.")
    parser.add_argument("--plot", metavar="FILE", help="Draw the DVP against the objective.")
    parser.add_argument("--json", action="store_true", help="Print one JSON object.")
    parser.add_argument(
        "--search-limit-s", metavar="S", help="Stop after this long, with the best so far."
    )
    study.add_cluster(parser)
    options.add_method(parser)
    options.add_scenario(parser)


def run(args: argparse.Namespace) -> int:
    """Search; the status is 1 if nothing is feasible."""
    scenario, settings = options.scenario_from(args), options.method_from(args)
    if args.out:
        check_writable(args.out)
    if args.plot:
        check_picture_path(args.plot)
    from harqtail._studies.plan import plan

    with console.progress_bar("Planning") as progress:
        found = plan(
            scenario,
            minimize=args.minimize,
            maximize=args.maximize,
            vary=study.vary_from(args),
            **settings,
            search_limit_s=args.search_limit_s,
            cluster=args.cluster,
            progress=progress,
        )
    if args.out and found.best:
        found.best.scenario.save(args.out)
    if args.plot:
        found.plot(args.plot)
    console.show(found, as_json=args.json)
    if args.out and not found.best:
        console.warn(f"Nothing is feasible, so {args.out} was not written.")
    return 0 if found.feasible else 1
