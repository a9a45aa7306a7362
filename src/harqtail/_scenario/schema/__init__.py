"""Every scenario key, declared once in ``keys``.

Flags, checks, warnings, the key reference, sweep axes and the web form are all made from ``KEYS``.
``key`` says what a declaration holds; ``needs`` and ``reasons`` have the conditions that it names.
"""

from harqtail._scenario.schema.key import Key, Scope, describe_default
from harqtail._scenario.schema.keys import (
    DEFAULT_REQUEST_PERIOD_MS,
    GROUPS,
    KEYS,
    MOST_DEVICES,
    SCHEDULERS,
    Keys,
)

__all__ = [
    "DEFAULT_REQUEST_PERIOD_MS",
    "GROUPS",
    "KEYS",
    "MOST_DEVICES",
    "SCHEDULERS",
    "Key",
    "Keys",
    "Scope",
    "describe_default",
]
