"""``harqtail compare``: the prediction beside measured delays."""

import argparse

from harqtail._cli import console, options, study
from harqtail._errors import ScenarioError

EXAMPLES = (
    "compare measured.toml delays.csv --plot both.png",
    "compare measured.toml delays.csv --fit extra_delay_ms --out fitted.toml",
)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.usage = "%(prog)s [FILE] DELAYS [options]"
    parser.add_argument(
        "--column",
        help="The column that holds the delays, by name or number; SENT,RECEIVED for two "
        "of times; irtt's rtt, sd or rd.",
    )
    parser.add_argument("--unit", help="Their unit, if the header does not say: s, ms, us or ns.")
    parser.add_argument(
        "--histogram",
        action=argparse.BooleanOptionalAction,
        help="Whether the rows are bins and not packets, if the header does not say.",
    )
    parser.add_argument(
        "--samples", metavar="PACKETS", help="How many packets a histogram of shares stands for."
    )
    parser.add_argument(
        "--fit-offset", action="store_true", help="Fit one constant delay, and add it to the model."
    )
    parser.add_argument(
        "--fit",
        nargs="+",
        action="extend",
        metavar="KEY",
        help="Calibrate keys that no file holds on half of the delays, and judge on the other "
        "half: extra_delay_ms, radio_lead_slots, offset_ms and a few more. Name the files first.",
    )
    parser.add_argument("--out", metavar="FILE", help="Save the scenario that --fit calibrated.")
    parser.add_argument("--measured-flow", metavar="NAME", help="The flow that was measured.")
    parser.add_argument("--json", action="store_true", help="Print one JSON object.")
    parser.add_argument("--plot", metavar="FILE", help="Draw both curves (PNG, SVG or PDF).")
    options.add_method(parser)
    parser.add_argument("file", metavar="FILE", help="A TOML scenario; a flag beats the file.")
    # With nargs="?" for either file, argparse would allow no flag between the two.
    parser.add_argument(
        "delays",
        metavar="DELAYS",
        help="A table of delays or times, a histogram, a capture, or the output of ping, irtt, "
        "owping or sockperf.",
    ).required = False
    options.add_keys(parser)


def run(args: argparse.Namespace) -> int:
    """Compare; a disagreement is a result, so the status is 0 either way."""
    if args.delays is None:
        if args.file.lower().endswith(".toml"):
            raise ScenarioError("Name the file of measured delays after the scenario.")
        args.file, args.delays = None, args.file
    scenario, settings = options.scenario_from(args), options.method_from(args)
    if args.out and not args.fit:
        raise ScenarioError("--out saves a fitted scenario, so it needs --fit.", "out")
    study.check_outputs(args, [path for path in (args.file, args.delays) if path])
    from harqtail._studies.compare import compare

    reading = {key: getattr(args, key) for key in ("column", "unit", "histogram", "samples")}
    reading["flow"] = args.measured_flow
    reading["fit"] = args.fit and [name for names in args.fit for name in names.split(",")]
    with console.progress_bar("Simulating") as bar:
        found = compare(
            scenario, args.delays, fit_offset=args.fit_offset, progress=bar, **reading, **settings
        )
    console.show(found, as_json=args.json)
    if args.plot:
        found.plot(args.plot)
    if args.out:
        found.save(args.out)
    return 0
