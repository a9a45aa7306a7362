"""Print docs/keys.md from the schema. A test keeps the two equal; ``make docs`` rewrites it."""

from itertools import groupby

from harqtail._scenario.schema import KEYS, describe_default

INTRODUCTION = """\
# Scenario keys

<!-- Made from the schema by `make docs`; do not edit. -->

A key has one name everywhere: `snr_db = 5` in a TOML file, `--snr-db 5` as a flag,
`Scenario(snr_db=5)` in Python, and `--vary snr_db=0:20:2` in a sweep. The defaults are the paper's.

- Words may be in any letter case, and any number may be a fraction, such as `1/3`.
- A link has one kind of traffic: `arrival_probability`, `period_ms`, `rate_per_s` or
  `arrival_trace`. Rival keys in one file are an error, and so is a key without the one it needs.
- A flag, like `Scenario.replace`, beats the file and displaces its rivals there. The value `unset`
  (`None` in Python) removes a key.
- Some keys need `bandwidth_mhz`, which makes the scenario [a cell](cell.md), with tables for
  directions and flows. They are marked *cell*.
- A file that a scenario names is looked for beside the scenario file.
- The ranges are the size limits. Besides, a scenario file may have 1 MB, a packet 256 segments, and
  the timetable must repeat within 50,000 slots.
"""


def page() -> str:
    lines = [INTRODUCTION]
    for group, names in groupby(KEYS, lambda name: KEYS[name].group):
        lines += [
            f"## {group.capitalize()}\n",
            "| Key | Default | Allowed | Meaning |",
            "|---" * 4 + "|",
        ]
        for name in names:
            key = KEYS[name]
            allowed = key.kind.allowed() + (f" ({key.unit})" if key.unit else "")
            label = f"`{name}`" + " *cell*" * key.cell_only
            lines.append(f"| {label} | {describe_default(key)} | {allowed} | {key.help} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(page(), end="")
