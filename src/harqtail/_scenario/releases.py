"""The releases of a stack, which compare as versions: 2.10 follows 2.9."""

import re
from dataclasses import dataclass
from typing import Any

from harqtail._scenario.kinds import Real

_VERSION = re.compile(r"v?([0-9]{1,4})(?:\.([0-9]{1,6})(?:\.[0-9]{1,6})?)?", re.IGNORECASE)
_FIRST_YEAR = 20


def release_of(version: float | str) -> tuple[int, int]:
    """The major and minor numbers of a version. The patch level changes no preset.

    srsRAN's are a year and a month. It has no release in January, and a number cannot keep the
    zero of October.

    >>> [release_of(version) for version in (2.1, "2.10", "v2.3.0", 25.04, 25.1, "25.10")]
    [(2, 1), (2, 10), (2, 3), (25, 4), (25, 10), (25, 10)]
    """
    text = version if isinstance(version, str) else f"{version:.6f}".rstrip("0").rstrip(".")
    if not (match := _VERSION.fullmatch(text)):
        raise ValueError(text)
    major, minor = int(match[1]), match[2] or "0"
    return major, 10 if major >= _FIRST_YEAR and minor == "1" else int(minor)


@dataclass(frozen=True)
class Release(Real):
    """A version. It is kept as a number, unless that would be another version.

    >>> [Release(0, 9999).parse(text) for text in ("2.3", "2.10", "25.10", "v2.2.0")]
    [2.3, '2.10', 25.1, 2.2]
    """

    def parse(self, value: object) -> Any:
        if not (isinstance(value, str) and (match := _VERSION.fullmatch(value.strip()))):
            return super().parse(value)
        text = f"{int(match[1])}.{match[2] or 0}"
        number = super().parse(text)
        return number if release_of(number) == release_of(text) else text

    def allowed(self) -> str:
        return f'{super().allowed()}, or a version such as "2.10"'

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": [super().json_schema(), {"type": "string"}]}
