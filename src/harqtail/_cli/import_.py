"""``harqtail import``: a scenario from gNB configurations and logs."""

import argparse
from pathlib import Path

from harqtail._cli import console, options
from harqtail._errors import ScenarioError
from harqtail._files.output import check_writable, refuse_inputs, write_text
from harqtail._scenario.toml import FILE_KEYS

EXAMPLES = (
    "import gnb.yml --direction round-trip --out ping.toml",
    "import gnb.conf nrMAC_stats.log --out cell.toml",
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE... [options]"
    parser.epilog = "A scenario key given as a flag beats what the files say."
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="OpenAirInterface, srsRAN or Amarisoft configurations, overlays last; OAI statistics, "
        "srsRAN logs or metrics, ns-3 traces or tables of counts per round.",
    )
    parser.add_argument("--ue", metavar="RNTI", help="Count this UE only. Default: all together.")
    parser.add_argument("--out", metavar="FILE", help="Write the scenario here, not to the output.")
    parser.add_argument("--json", action="store_true", help="Print one JSON object.")
    options.add_keys(parser)


def run(args: argparse.Namespace) -> int:
    from harqtail._importers.files import import_files

    keys = options.keys_from(args)
    if args.flow or args.table_keys:
        raise ScenarioError("import takes no flows or tables. Add them to the file that it writes.")
    if args.out is not None:
        check_writable(args.out)
        refuse_inputs(args.out, args.files)
        if Path(args.out).resolve().parent != Path.cwd():  # a scenario names files from its folder
            keys |= {key: Path(keys[key]).resolve() for key in FILE_KEYS if keys.get(key)}
    with console.progress_bar("Reading") as progress:
        imported = import_files(args.files, ue=args.ue, progress=progress, **keys)
    for warning in imported.warnings:
        console.warn(warning)
    if imported.unused and args.out is not None:
        count = len(imported.unused)
        console.tell(f"Settings that were seen and not used: {count}. {args.out} ends with them.")
    if args.out is not None:
        write_text(args.out, imported.to_toml())
    if args.json:
        console.print_json(imported.to_dict())
    elif args.out is None:
        print(imported.to_toml(), end="")
    return 0
