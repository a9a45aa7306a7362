"""The FDD link as a PRISM model, built and solved by the Storm model checker."""

import tempfile
from itertools import pairwise
from pathlib import Path

import stormpy


def program(round_trip: int, rates: list[float], arrival: float, limit: int) -> str:
    """The queue, and for each slot of the round trip the attempts made by the block due then."""
    lanes = [f"lane{i}" for i in range(round_trip)]
    shift = "".join(f"({a}'={b}) & " for a, b in pairwise(lanes))

    def command(guard: str, made: int) -> str:
        branches = []
        for chance, new in ((arrival, 1), (1 - arrival, 0)):
            queue = f"min(q+{new},{limit})" if made else f"max(q+{new - 1},0)"
            silent = guard.endswith("q=0") and not new
            again = 0.0 if silent or made + 1 == len(rates) else rates[made]
            for share, lane in ((again, made + 1), (1 - again, 0)):
                if share:
                    update = f"{shift}({lanes[-1]}'={lane}) & (q'={queue})"
                    branches.append(f"{chance * share:.15f} : {update}")
        return f"  [] {guard} -> {' + '.join(branches)};"

    return "\n".join(
        [
            "dtmc",
            "module link",
            f"  q : [0..{limit}] init 0;",
            *(f"  {lane} : [0..{len(rates) - 1}] init 0;" for lane in lanes),
            command("lane0=0 & q=0", 0),
            command("lane0=0 & q>0", 0),
            *(command(f"lane0={made}", made) for made in range(1, len(rates))),
            "endmodule",
        ]
    )


def long_run(round_trip: int, rates: list[float], arrival: float, limit: int, event: str) -> float:
    """The long-run chance of an event, such as ``q>=2``."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "link.pm"
        path.write_text(program(round_trip, rates, arrival, limit))
        parsed = stormpy.parse_prism_program(str(path))
    query = stormpy.parse_properties(f"LRA=? [{event}]", parsed)
    model = stormpy.build_model(parsed, query)
    return float(stormpy.model_checking(model, query[0]).get_value(model.initial_states[0]))
