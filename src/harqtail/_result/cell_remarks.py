"""The assumptions behind a cell's answer, and warnings about it."""

from collections.abc import Callable, Iterator

from harqtail._errors import shown
from harqtail._result import unused
from harqtail._result.figures import Figures
from harqtail._result.solution import FlowSolution
from harqtail._scenario.rules import is_measured
from harqtail._scenario.scenario import Scenario

_MOST_NAMES = 5


def names(flows: list[str]) -> str:
    """Some flows' names in a sentence."""
    more = f" and {len(flows) - _MOST_NAMES} more" * (len(flows) > _MOST_NAMES)
    return ", ".join(shown(name, 110) for name in flows[:_MOST_NAMES]) + more


def _parts(result: Figures) -> dict[str, Figures]:
    return result._flows or {"": result}


def _legs(part: Figures) -> tuple[Scenario, ...]:
    assert isinstance(part._own, FlowSolution)
    return part._own.keys


def _merged(result: Figures, said: Callable[[Figures], Iterator[str | None]]) -> list[str]:
    """Each flow's sentences. One that does not hold for all flows names those that it is about."""
    parts = _parts(result)
    about: dict[str, list[str]] = {}
    for name, part in parts.items():
        for text in dict.fromkeys(filter(None, said(part))):
            about.setdefault(text, []).append(name)
    return [
        text if len(flows) == len(parts) else f"For {names(flows)}: {text}"
        for text, flows in about.items()
    ]


def assumptions(result: Figures, of_errors: Callable[[Scenario], str | None]) -> tuple[str, ...]:
    """What the answer takes for granted."""

    def said(part: Figures) -> Iterator[str | None]:
        whole = part._asked
        for leg in _legs(part):
            yield of_errors(leg)
            if leg.mcs == "auto":
                yield (
                    f"The MCS is the highest at which {100 * leg.bler_target:g}% of first attempts "
                    "fail at the mean SNR; it does not follow the fades."
                    + " The measured rates hold for it."
                    * is_measured(leg)
                )
            if leg.layers > leg.antennas and not is_measured(leg):
                yield f"The receiver has the {leg.layers} antennas that its layers need."
            if leg.access == "dynamic" and leg.direction == "uplink":
                size = f"{leg.first_grant_bytes} bytes (first_grant_bytes)"
                size = (
                    f"{leg.first_grant_blocks} resource blocks" if leg.first_grant_blocks else size
                )
                yield f"A request earns a grant of {size}."
            elif leg.direction == "uplink" and not leg.grant_period_ms:
                yield (
                    'An ideal uplink, whose buffers the gNB sees. Set access = "dynamic" or '
                    "grant_period_ms for a real one."
                )
        if whole.offset_ms == "worst":
            yield "All devices send at once, at the worst phase."
        elif whole.offset_ms is not None and whole.devices > 1:
            yield "All devices send at once."
        elif whole.offset_ms is None and (whole.period_ms or whole.arrival_trace):
            yield (
                "The average over the devices' phases. A device keeps its own for hours, and some "
                'fare worse: offset_ms = "worst" shows how much.'
            )

    legs = [leg for part in _parts(result).values() for leg in _legs(part)]
    return tuple(filter(None, (*_merged(result, said), unused.not_binding_in_cell(legs))))


def warnings(result: Figures, of_target: Callable[[Scenario], list[str]]) -> tuple[str, ...]:
    """Everything that a user should know before acting on the answer."""

    def said(part: Figures) -> Iterator[str]:
        yield from (*part._own.warnings, *part._outcome.warnings, *of_target(part._asked))

    found = _merged(result, said)
    if (cell := result.cell) is None:
        return tuple(found)
    if cell["starving"]:
        found.insert(0, f"The cell is overloaded. These flows starve: {names(cell['starving'])}.")
    legs = [leg for part in _parts(result).values() for leg in _legs(part)]
    return (*found, *unused.without_effect_in_cell(result.scenario, legs))
