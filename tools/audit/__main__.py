"""Hold the product against long plain runs of random cells. The status is 1 if a demand fails."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from . import cases, cells, compare
from .plain import DroppedError


def _seeds(text: str) -> list[int]:
    spans = (item.partition("-") for item in text.split(","))
    return [seed for first, _, last in spans for seed in range(int(first), int(last or first) + 1)]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m tools.audit", description=__doc__)
    add = parser.add_argument
    add("--seeds", type=_seeds, default="0-299", help="Such as 0-49 or 3,17; 0-299 if unset.")
    add("--cause", choices=cells.CAUSES, metavar="NAME", help="Only the seeds of this cause.")
    add("--folder", type=Path, default=Path("out/audit"), help="Where the long runs are kept.")
    add("--time-limit-s", type=float, help="For each of the product's answers; unset, its own.")
    add("--references", action="store_true", help="Only make the long runs.")
    add("--stored", action="store_true", help="Make no long runs: skip seeds that have none.")
    add("--trust", action="store_true", help="Keep a long run though its cell's hash has changed.")
    add("--show", action="store_true", help="Print each cell as a scenario file, and ask nothing.")
    return parser


def main(words: Sequence[str] | None = None) -> int:
    """Run the audit, and return the exit status."""
    args = _parser().parse_args(words)
    found, answers, missing = [], [], []
    for seed in (seed for seed in args.seeds if args.cause in (None, cells.cause_of(seed))):
        case = cases.stored(args.folder, seed)
        if not (case and (args.trust or case.is_current(args.folder))):
            if args.stored:
                if case:
                    print(f"{seed:4} is skipped: its keys now build another cell.")
                continue
            try:
                case = cases.make(args.folder, seed)
            except DroppedError as error:
                print(error, flush=True)
                missing.append(seed)
                continue
        found.append(case)
        if args.show:
            print(f"# {compare.describe(case)}\n{case.scenario(args.folder.resolve()).to_toml()}")
        elif args.references:
            events, dropped = case.reference.events, case.dropped or ""
            print(f"{compare.describe(case)}  {events:.0f} events, {case.seconds} s {dropped}")
        else:
            answers.append(compare.answer(case, args.folder, args.time_limit_s))
            print(answers[-1])
        sys.stdout.flush()
    if found and not args.show:
        print(f"\n{compare.about_cases(found)}")
    if answers:
        print(compare.about_answers(answers))
    return int(bool(missing or not found or (answers and not compare.passes(answers))))


if __name__ == "__main__":
    sys.exit(main())
