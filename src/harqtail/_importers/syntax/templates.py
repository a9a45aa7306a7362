"""Templates of Helm, Jinja and the shell. Each placeholder becomes a value that begins with ``$``.

So it does no harm until a setting that is used has one.
"""

import re
from collections.abc import Callable

_EXPRESSION = r"\{\{(?:(?!\}\}|\{\{).){0,500}\}\}"
_STATEMENT = r"\{%(?:(?!%\}|\{%).){0,500}%\}"
_ALONE = re.compile(rf"[ \t]*(?:(?:{_EXPRESSION}|{_STATEMENT})[ \t]*)+")
_COMMENT = re.compile(
    r"\{\{-? ?/\*(?:(?!\*/|\{\{).){0,2000}\*/ ?-?\}\}|\{#(?:(?![#{]).){0,2000}#\}", re.DOTALL
)
_KEYWORD = re.compile(r"\{[{%]-?\s*(\w+|.)")
_CHOICE = re.compile(r"\{[{%]-?\s*if\b.{0,1000}\{[{%]-?\s*end(?:if)?\s*-?[}%]\}")
_DEFAULT = re.compile(r"\$\{(\w{1,80}):?[-=]([^{}$\n]{1,80})\}")
_PLACEHOLDER = re.compile(
    rf"{_EXPRESSION}|\$\{{[^{{}}\n]{{1,200}}\}}|\$\([^()\n]{{1,200}}\)|@[\w.]{{1,80}}@"
)
_SETTING = re.compile(r"(\w\"?[ \t]*[=:][ \t]*)(?:\"[^\"]*\"|[-\w.$]+)")
_OPENS, _CLOSES = ("if", "with", "range", "for", "define"), ("end", "endif", "endfor")


def without_template(text: str, name: str, warn: Callable[[str], None]) -> str:
    """The text with the same lines, and with a placeholder for each value that a template sets."""
    if not re.search(r"\{\{|\{%|\$[{(]|@\w+@", text):
        return text
    text = _COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    lines, depth, inserts, defaults = [], 0, [], []
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > 2000 or line.lstrip().startswith(("# ", "//")):
            lines.append(line)
        elif _ALONE.fullmatch(line):
            said = _KEYWORD.findall(line)
            depth = max(depth + sum((word in _OPENS) - (word in _CLOSES) for word in said), 0)
            inserts += [number] * any(
                w in ("include", "toYaml", "tpl", "template", ".") for w in said
            )
            lines.append("")
        else:
            defaults += _DEFAULT.findall(line)
            line = _PLACEHOLDER.sub(_token, _CHOICE.sub("$choice", _DEFAULT.sub(r"\2", line)))
            lines.append(_SETTING.sub(r"\1$conditional", line) if depth else line)
    if inserts:
        warn(f"{name}, line {inserts[0]}: the template inserts text, whose settings are not known.")
    if defaults:
        listed = ", ".join(dict.fromkeys(variable for variable, _ in defaults[:8]))
        warn(
            f"{name}: the variables {listed} were taken to be unset, and their defaults were read."
        )
    return "\n".join(lines)


def _token(found: re.Match[str]) -> str:
    return "$" + next(iter(re.findall(r"\w[\w.]*", found[0], re.ASCII)), "value")
