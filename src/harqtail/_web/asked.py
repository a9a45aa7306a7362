"""From the keys in a request to a scenario and settings that this server may compute."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from harqtail._errors import ScenarioError, shown, suggestion
from harqtail._scenario.scenario import Scenario, files_of
from harqtail._scenario.schema import KEYS, Key
from harqtail._scenario.settings import SEARCH_LIMIT, SETTINGS
from harqtail._scenario.tables import TABLES, is_table_key
from harqtail._scenario.toml import FILE_KEYS
from harqtail._web.limits import SEARCH_S, SETTING_CAPS

QUESTION = ("minimize", "maximize", "vary")
PLAN_SETTINGS = SETTINGS | {"search_limit_s": replace(SEARCH_LIMIT, default=SEARCH_S)}


def scenario_in(keys: Mapping[str, Any], start: Scenario | None = None) -> Scenario:
    """The scenario that some keys make; see ``without_files`` for ``start``."""
    own = files_of(start) if start else {}
    for name in FILE_KEYS:  # before its value is looked at
        if keys.get(name) not in (None, own.get(name)):
            raise _no_files(name)
    return without_files(Scenario(**keys), start)


def without_files(scenario: Scenario, start: Scenario | None = None) -> Scenario:
    """Refuse every path, in tables too, but for those that the server was itself started with."""
    own = files_of(start) if start else {}
    for name, path in files_of(scenario).items():
        if own.get(name) != path:
            raise _no_files(name)
    return scenario


def plan_in(
    body: Mapping[str, Any], start: Scenario | None = None
) -> tuple[Scenario, dict[str, Any]]:
    """The scenario of a flat request for a plan, and the other arguments of ``plan``."""
    keys, settings = split(body, PLAN_SETTINGS, QUESTION)
    vary = body.get("vary")
    for name in map(str, vary if isinstance(vary, dict | list) else [vary]):
        if (key := name.rpartition(".")[2]) in FILE_KEYS:
            raise _no_files(key)
    question = {name: body.get(name) for name in QUESTION}
    return scenario_in(keys, start), {"search_limit_s": SEARCH_S, **settings, **question}


def split(
    keys: Mapping[str, Any], settings: Mapping[str, Key], others: Iterable[str] = ()
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The scenario keys of a flat request, and its checked settings. ``others`` are left out."""
    known = [*KEYS, *TABLES, *settings, *others]
    for name in keys:
        if name == "cluster":
            raise ScenarioError("A request cannot name a cluster. Use the command line.", name)
        if name not in known and not is_table_key(name):
            raise ScenarioError(f"Unknown key {shown(name)}.{suggestion(name, known)}", name)
    chosen = {
        name: _capped(name, key.parse(name, keys[name]))
        for name, key in settings.items()
        if keys.get(name) is not None
    }
    return {
        name: value for name, value in keys.items() if name in KEYS or is_table_key(name)
    }, chosen


def texts(body: Mapping[str, Any], *names: str) -> list[str | None]:
    """Some fields of a request, each as text, or None if it is empty."""
    for name in names:
        if not isinstance(body.get(name) or "", str):
            raise ScenarioError(f"{name} = {shown(body[name])} is not text.", name)
    return [body.get(name) or None for name in names]


def _capped(name: str, value: Any) -> Any:
    if name in SETTING_CAPS and value > SETTING_CAPS[name]:
        raise ScenarioError(
            f"{name} = {shown(value)} is not allowed here: this server takes at most "
            f"{SETTING_CAPS[name]:,}. The command line has no such limit.",
            name,
        )
    return value


def _no_files(name: str) -> ScenarioError:
    return ScenarioError(
        f"{name} is not allowed here: a request cannot name a file on the server. Use the "
        "command line, or start the page with 'harqtail serve FILE'.",
        name,
    )
