"""Scenarios at the edge of each key's range.

To run them all under a cap on memory: ``python tests/limits.py``.
"""

import json
import time

from harqtail import Scenario, ScenarioError, analyze
from harqtail._scenario.kinds import Real, Whole
from harqtail._scenario.schema import KEYS

# The other keys that a key needs in order to mean something.
COMPANY = {
    "offset_ms": {"period_ms": 10},
    "jitter_ms": {"period_ms": 1e7},
    "rician_k_db": {"fading": "rician"},
    "speed_kmh": {"carrier_ghz": 3.5},
    "carrier_ghz": {"speed_kmh": 3},
    "dmrs_elements": {"phy": "nr"},
    "implementation_gap_db": {"phy": "nr"},
    "packet_bytes": {"phy": "nr", "resource_blocks": 275},
    "min_data_symbols": {"tdd_pattern": "DSU"},
    "sr_period_ms": {"access": "dynamic"},
    "grant_delay_slots": {"access": "dynamic"},
    "queue_limit": {"arrival_probability": 1},
    "satisfied_share": {"max_violation": 0.01},
    "stack_version": {"stack": "oai"},
    **{
        name: {"drx_cycle_ms": 40}
        for name in KEYS
        if name.startswith("drx_") and "cycle" not in name
    },
    "reply_bytes": {"direction": "round-trip"},
    "turnaround_ms": {"direction": "round-trip"},
    "processes": {"feedback_slots": 8000},
}
RANGED = [name for name, key in KEYS.items() if isinstance(key.kind, Real | Whole)]


def at(name, value):
    """A lightly loaded scenario with one key at a value."""
    light = Scenario(arrival_probability=1e-5 if "slots" in name or "_ms" in name else 1e-2)
    if KEYS[name].cell_only:
        asks = KEYS[name].group == "grants"
        light = light.replace(bandwidth_mhz=50, access="dynamic" if asks else None)
    return light.replace(**COMPANY.get(name, {}), **{name: value})


if __name__ == "__main__":
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
    for name in RANGED:
        for value in (KEYS[name].kind.low, KEYS[name].kind.high):
            for method in ("auto", "simulate", "bound"):
                began = time.monotonic()
                try:
                    result = analyze(at(name, value), method, time_limit_s=2)
                    json.dumps(result.to_dict(), allow_nan=False)
                    outcome = result.summary().partition("\n")[0]
                except ScenarioError as error:
                    outcome = f"refused: {error}"[:70]
                took = time.monotonic() - began
                print(f"{took:5.1f} s {name} = {value:g}, {method}: {outcome}", flush=True)
    print(f"peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
