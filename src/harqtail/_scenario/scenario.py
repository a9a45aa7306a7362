"""The frozen, self-checking description of a link."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from harqtail._errors import ScenarioError, printable, shown, suggestion
from harqtail._files.output import write_text
from harqtail._scenario import rules, toml
from harqtail._scenario.schema import KEYS, Keys


def parse_value(name: str, value: object) -> Any:
    """One key's value in its standard form; None stays None, which means unset."""
    if name not in KEYS:
        raise ScenarioError(f"Unknown key {shown(name)}.{suggestion(str(name), KEYS)}", name)
    return KEYS[name].parse(name, value)


class Scenario(Keys):
    """A link, its traffic and its target. The defaults are the paper's.

    Parameters
    ----------
    **keys
        Any keys of the key reference; each becomes an attribute. Values may be text, as in
        ``"1/3"`` or ``"IR"``, and None leaves a key unset.

    Raises
    ------
    ScenarioError
        For an unknown key, a value that is not allowed, or keys that conflict.

    Examples
    --------
    >>> link = Scenario(snr_db=5, scheme="Chase")
    >>> link.replace(period_ms=2)
    Scenario(period_ms=2.0, scheme='chase', snr_db=5.0)
    >>> link.resource_blocks
    10
    """

    _given: dict[str, Any]

    def __init__(self, /, **keys: Any) -> None:
        self._fill(_parsed(keys))

    def _fill(self, parsed: Mapping[str, Any]) -> None:
        given = {name: parsed[name] for name in KEYS if parsed.get(name) is not None}
        vars(self).update(rules.resolve(given), _given=given)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Scenario is frozen; use replace({name}=...) for a changed copy.")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a flat TOML file, in whatever encoding it was saved."""
        keys = toml.read(Path(path))
        try:
            return cls(**keys)
        except ScenarioError as error:
            raise ScenarioError(f"{printable(str(path))}: {error}", error.key) from None

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some keys changed, or unset by None.

        A change displaces the keys that it conflicts with or leaves without meaning:
        ``period_ms`` displaces ``arrival_probability``, and ``five_qi`` the deadline and target.
        """
        copy = object.__new__(type(self))
        copy._fill(rules.merge(self._given, _parsed(changes)))
        return copy

    @property
    def given(self) -> dict[str, Any]:
        """The keys that were set, as opposed to defaulted."""
        return dict(self._given)

    def to_dict(self) -> dict[str, Any]:
        """Every key in effect, as JSON-ready values from which ``Scenario`` makes an equal one."""
        values = ((name, getattr(self, name)) for name in KEYS)
        return {k: list(v) if isinstance(v, tuple) else v for k, v in values if v is not None}

    def to_toml(self) -> str:
        """The keys that were set, as the text of a scenario file."""
        return toml.dumps(self._given)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a scenario file that ``load`` reads back, from any working folder."""
        keys = self.given
        for name in toml.FILE_KEYS:
            if name in keys:
                keys[name] = _seen_from(Path(path).parent.resolve(), Path(keys[name]).resolve())
        write_text(Path(path), toml.dumps(keys))

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{k}={v!r}' for k, v in self._given.items())})"


def _parsed(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {name: parse_value(name, value) for name, value in keys.items()}


def _seen_from(folder: Path, file: Path) -> str:
    return (file.relative_to(folder) if file.is_relative_to(folder) else file).as_posix()
