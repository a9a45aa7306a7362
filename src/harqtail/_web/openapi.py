"""The OpenAPI description of the public routes; that of their input is made from the schema."""

from collections.abc import Mapping
from typing import Any

from harqtail._scenario.schema import KEYS, Key
from harqtail._scenario.settings import SETTINGS
from harqtail._scenario.toml import FILE_KEYS
from harqtail._web.asked import PLAN_SETTINGS
from harqtail._web.limits import BODY_BYTES, SETTING_CAPS

_Schema = dict[str, Any]


def _typed(types: str, description: str, **more: Any) -> _Schema:
    names = types.split()
    return {"type": names if len(names) > 1 else types, "description": description, **more}


def _record(description: str, **fields: _Schema) -> _Schema:
    return _typed("object", description, properties=fields, required=list(fields))


def _json(description: str, schema: _Schema, **more: Any) -> _Schema:
    return {"description": description, "content": {"application/json": {"schema": schema, **more}}}


def _described(name: str, key: Key) -> _Schema:
    # No "default": a client that sent every default would set keys that are rivals.
    default = "" if key.default is None else f" Default: {key.default}."
    cap = {"maximum": SETTING_CAPS[name]} if name in SETTING_CAPS else {}
    return {**key.kind.json_schema(), **cap, "description": key.help + default}


def _operation(
    settings: Mapping[str, Key], question: _Schema, example: _Schema, answer: _Schema
) -> _Schema:
    keys = {name: key for name, key in (KEYS | dict(settings)).items() if name not in FILE_KEYS}
    fields = {name: _described(name, key) for name, key in keys.items()} | question
    body = {
        "type": "object",
        "properties": fields | _TABLES,
        "patternProperties": {r"\.[a-z0-9_]+$": {"description": "A table's key, as agv.devices."}},
        "additionalProperties": False,
    }
    about = 'Values may also be text, such as "1/3", and null leaves a key unset.'
    return {
        "requestBody": {"required": True, **_json(about, body, example=example)},
        "responses": {
            "200": _json("The answer, whether or not the target is met.", answer),
            **{status: _json(text, _ERROR) for status, text in _REFUSALS.items()},
        },
    }


_TABLES = {
    "uplink": _typed("object", "Keys for a cell's uplink alone."),
    "downlink": _typed("object", "Keys for a cell's downlink alone."),
    "flow": _typed("array", "A cell's flows: each a name, and its keys.", items={"type": "object"}),
}
_REFUSALS = {
    "400": "The body is no JSON, or the Host header is not one of the server's.",
    "403": "The request came from a page of another site.",
    "408": "The body came too slowly.",
    "413": f"The body is larger than {BODY_BYTES:,} bytes.",
    "422": "Bad input, or more time or memory than a request gets.",
    "429": "The server is busy; try again.",
}
_ERROR = _record(
    "A refusal.",
    detail=_typed("string", "The message, as the command line words it."),
    key=_typed("string null", "The key at fault, if there is just one."),
)
_NUMBERS = {"items": {"type": "number"}}
_TEXTS = {"items": {"type": "string"}}
_VERSION = _typed("string", "The version of harqtail.")
_WARNINGS = _typed("array", "Reasons to doubt the answer.", **_TEXTS)
_RESULT = {
    "scenario": _typed("object", "Every key in effect."),
    "method": _typed("string", "The method that was used."),
    "dvp": _typed("number", "The share of packets that miss the deadline."),
    "kind": _typed("string", "exact, estimate, upper limit, upper bound, baseline or not known."),
    "interval": _typed("array null", "The 95% interval of a simulated dvp.", **_NUMBERS),
    "dvp_upper": _typed("number null", "With counted errors, the 95% upper limit of the DVP."),
    "verdict": _typed("string null", "On max_violation: met, missed or unproven."),
    "stable": _typed("boolean", "Whether the queue stays bounded."),
    "loss": _typed("number", "The share of packets that is never delivered."),
    "mcs": _typed("integer null", "The MCS index."),
    "error_rates": _typed("array", "Each attempt's conditional chance to fail.", **_NUMBERS),
    "assumptions": _typed("array", "What the answer takes for granted.", **_TEXTS),
    "warnings": _WARNINGS,
    "flow": _typed("string null", "The flow with the least margin, whose figures these are."),
    "flows": _typed("object", "The result of each of a cell's flows, by name."),
    "legs": _typed("object", "The results of a round trip's uplink and downlink."),
    "cell": _typed("object null", "A cell's use of each direction, and what runs out first."),
}
_CURVE = _record(
    "The chance of missing each deadline.",
    delay_ms=_typed("array", "The deadlines.", **_NUMBERS),
    violation=_typed("array", "The DVP at each.", **_NUMBERS),
    resolution=_typed("number", "A simulated curve says nothing below this share; else 0."),
)
_SETTING = _record(
    "One setting, with its result.",
    setting=_typed("object", "The keys that the plan chose."),
    value=_typed("number null", "The figure that was minimized or maximized."),
    margin=_typed("number null", "The target over the DVP, or over its upper limit."),
    **_RESULT,
)
_SETTING_IF_ANY = {"anyOf": [_SETTING, {"type": "null"}]}

DVP = _operation(
    SETTINGS,
    {},
    {"snr_db": 12, "deadline_ms": 10, "max_violation": 1e-5},
    _record("The main fields of the result.", version=_VERSION, **_RESULT, curve=_CURVE),
)
PLAN = _operation(
    PLAN_SETTINGS,
    {
        "minimize": _typed(
            "string",
            "resource_blocks, resource_blocks_per_packet, snr_db, deadline_ms, or another "
            "numeric key that is varied.",
        ),
        "maximize": _typed(
            "string", "arrival_rate, throughput_kbps, or another numeric key that is varied."
        ),
        "vary": _typed(
            "object array",
            'More keys to choose, each with a list of values, text such as "0:20:0.5", or null '
            "for the usual ones. A list of keys takes the usual values of each.",
            **_TEXTS,
        ),
    },
    {"max_violation": 1e-4, "minimize": "resource_blocks", "vary": {"max_attempts": "2:4"}},
    _record(
        "The main fields of the plan.",
        version=_VERSION,
        feasible=_typed("boolean", "Whether a setting was shown to meet the target."),
        best=_SETTING_IF_ANY,
        alternatives=_typed("array", "Dearer settings with a lower DVP.", items=_SETTING),
        nearest=_SETTING_IF_ANY,
        limit=_typed("string null", "If nothing is feasible, why."),
        complete=_typed("boolean", "False if a better setting is not ruled out."),
        warnings=_WARNINGS,
    ),
)
