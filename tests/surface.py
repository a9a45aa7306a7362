"""The public interface as data.

Each release pins what it adds in a file ``tests/stored/surface*.json``, which then never changes.
``python tests/surface.py NAME`` writes the one for the coming release.
"""

import contextlib
import inspect
import io
import json
import re
import sys
from pathlib import Path

import harqtail
from harqtail._cli.main import COMMANDS, build_parser, main
from harqtail._scenario.schema import KEYS, Keys
from harqtail._web.api import routes

DATA = Path(__file__).parents[1] / "examples" / "data"
STORED = Path(__file__).parent / "stored"
_SPAN = re.compile(r"(.*: a number from )([-\d.e]+)( to .*)")
CALLS = {
    "dvp": [],
    "sweep": ["--vary", "snr_db=5,10"],
    "plan": ["--max-violation", "1e-2"],
    "import": [DATA / "gnb.conf", DATA / "nrMAC_stats.log"],
    "compare": [DATA / "delays.csv"],
}


def _parameters(function):
    found = inspect.signature(function).parameters.values()
    return str(
        inspect.Signature([p.replace(annotation=p.empty) for p in found if p.name != "self"])
    )


def _python():
    lines = []
    for name in harqtail.__all__:
        item = getattr(harqtail, name)
        lines.append(name + (_parameters(item) if inspect.isfunction(item) else ""))
        if inspect.isclass(item) and not issubclass(item, Exception):
            noted = (name for base in item.__mro__ for name in inspect.get_annotations(base))
            members = {*dir(item), *noted} - set(dir(Keys))
            for member in sorted(m for m in members if not m.startswith("_")):
                value = getattr(item, member, None)
                lines.append(f"{name}.{member}{_parameters(value) if callable(value) else ''}")
    return lines


def _flags(command):
    parser = build_parser(command)._subparsers._group_actions[0].choices[command]
    flags = {flag for action in parser._actions for flag in action.option_strings}
    key_flags = {"--" + name.replace("_", "-") for name in KEYS}
    return sorted(flags - key_flags) + ["(every key)"] * (key_flags <= flags)


def _fields(value, path=""):
    if isinstance(value, list) and value:
        return _fields(value[0], path + "[]")
    if not isinstance(value, dict) or path.endswith(("scenario", "notes", "alternatives[]")):
        return [path]
    return [field for key in value for field in _fields(value[key], f"{path}.{key}")]


def _json(command, words):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        main([command, *map(str, words), "--json"])
    return _fields(json.loads(out.getvalue()))


def surface():
    return {
        "python": _python(),
        "keys": [f"{name} = {key.default}: {key.kind.allowed()}" for name, key in KEYS.items()],
        "flags": [f"{command} {flag}" for command in COMMANDS for flag in _flags(command)],
        "json": [command + f for command, words in CALLS.items() for f in _json(command, words)],
        "routes": [f"{way} {route.path}" for route in routes(None).routes for way in route.methods],
    }


def pinned(without=None):
    """The lines of all pinning files, by part."""
    found = {}
    for path in STORED.glob("surface*.json"):
        for part, lines in json.loads(path.read_text(encoding="utf-8")).items():
            found.setdefault(part, set()).update(lines if path.name != without else ())
    return found


def holds(line, lines):
    """Whether a pinned line still stands. A key may have come to allow more."""
    if "(" in line and " = " not in line:  # a function may have come to take more keywords
        name, _, old = line.partition("(")
        new = next((found for found in lines if found.startswith(f"{name}(")), "")
        before, after = (text.rstrip(")").partition("*, ") for text in (old, new[len(name) + 1 :]))
        return (
            bool(new)
            and before[0].rstrip(", ") == after[0].rstrip(", ")
            and {*before[2].split(", ")} - {""} <= {*after[2].split(", ")}
        )
    if span := _SPAN.fullmatch(line):  # a range may have come to begin lower
        now = (_SPAN.fullmatch(found) for found in lines)
        if any(
            n and n.group(1, 3) == span.group(1, 3) and float(n[2]) < float(span[2]) for n in now
        ):
            return True
    widened = {found.replace(", ", " or ") for found in lines}
    return line in lines or any(
        wider.startswith(f"{line.replace(', ', ' or ')} or ") for wider in widened
    )


if __name__ == "__main__":
    old = pinned(without=sys.argv[1])
    added = {part: [x for x in lines if x not in old[part]] for part, lines in surface().items()}
    text = json.dumps(added, indent=1, ensure_ascii=False)
    (STORED / sys.argv[1]).write_text(f"{text}\n", encoding="utf-8")
