"""Run the benchmarks: all of them, or those named, as in ``python -m benchmarks exact``.

Each is a module ``bench_<name>`` whose ``run()`` yields rows. The output is a Markdown table.
"""

import importlib
import sys
from pathlib import Path

from benchmarks.harness import Row


def line(row: Row) -> str:
    limits = (("≥", row.at_least), ("≤", row.at_most))
    target = ", ".join(f"{sign} {limit:,g}" for sign, limit in limits if limit is not None)
    value = f"{row.value:,.0f}" if abs(row.value) >= 100 else f"{row.value:.3g}"
    return f"| {row.name} | {value}{'' if row.met else ' (missed)'} | {target} | {row.detail} |"


def main(names: list[str]) -> int:
    known = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(names) - set(known):
        print(f"No benchmark {', '.join(unknown)}; there are {', '.join(known)}.", file=sys.stderr)
        return 2
    print("| Figure | Measured | Target | Detail |\n|---|---|---|---|")
    missed = 0
    for name in names or known:
        for row in importlib.import_module(f"benchmarks.bench_{name}").run():
            print(line(row), flush=True)
            missed += not row.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
