"""``harqtail tune``: where the delay goes, and the settings that shorten it."""

import argparse

from harqtail._cli import console, options, study
from harqtail._errors import ScenarioError

EXAMPLES = (
    "tune gnb.yml --direction round-trip --packet-bytes 84 --period-ms 101",
    "tune gnb.yml --direction round-trip --keep tdd_pattern --out better.yml",
)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.usage = "%(prog)s FILE... [options]"
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="What import takes, or a .toml scenario."
    )
    parser.add_argument(
        "--keep",
        action="append",
        default=[],
        metavar="SETTING",
        help="Hold a setting fixed, such as tdd_pattern. Repeat the flag, or use commas.",
    )
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="Write an overlay for srsRAN, a changed copy for OAI, or as .toml the scenario.",
    )
    parser.add_argument("--plot", metavar="FILE", help="Draw before and after (PNG, SVG or PDF).")
    parser.add_argument("--json", action="store_true", help="Print one JSON object.")
    parser.add_argument("--ue", metavar="RNTI", help="Count this UE of the log only.")
    parser.add_argument("--tuned-flow", metavar="NAME", help="The flow to tune, among several.")
    parser.add_argument("--search-limit-s", metavar="S", help="Stop searching after this long.")
    parser.add_argument("--packets", metavar="PACKETS", help="Simulate so many in each trial.")
    parser.add_argument("--seed", metavar="VALUE", default=0, help="The simulator's seed.")
    options.add_keys(parser)


def run(args: argparse.Namespace) -> int:
    """Tune; the status is 1 if a target is not met."""
    from harqtail._studies.tune import tune

    if args.flow:
        raise ScenarioError("tune adds no flows. Put them in a scenario, and tune that.")
    study.check_outputs(args, args.files)
    keep = [name for names in args.keep for name in names.split(",")]
    settings = {name: getattr(args, name) for name in ("ue", "seed", "packets", "search_limit_s")}
    with console.progress_bar("Tuning") as progress:
        found = tune(
            args.files, keep=keep, flow=args.tuned_flow, progress=progress,
            **settings, **options.keys_from(args),
        )  # fmt: skip
    console.show(found, as_json=args.json)
    if args.plot:
        found.plot(args.plot)
    if args.out:
        found.save(args.out)
    return int(found.meets_target is False)
