"""A tuning as text."""

import math
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

from harqtail._errors import printable
from harqtail._result.figures import answer_of
from harqtail._result.words import probability
from harqtail._studies.text import aligned, cell
from harqtail._studies.tune import prices
from harqtail._studies.tune.bench import Bench, Delays
from harqtail._studies.tune.figures import Change, Figures

HEADING = ("Setting", "Change", "Median", "99%", "Price")


def _ms(value: float) -> str:
    return (
        "never" if math.isinf(value) else f"{value:.3g} ms" if value < 1000 else f"{value:,.0f} ms"
    )


def _gain(value: float | None) -> str:
    return (
        "-" if value is None else "all" if value == math.inf else f"{round(value, 1) + 0.0:.1f} ms"
    )


def shift(before: Delays, after: Delays) -> str:
    """Both figures, before and after."""
    pairs = zip(("median", "99%"), before, after, strict=True)
    return ", ".join(f"{name} from {_ms(old)} to {_ms(new)}" for name, old, new in pairs)


def change(own: Change) -> str:
    """A change in the stack's words."""
    return f"{own.setting}: {_values(own)}"


def _values(own: Change) -> str:
    old, new = ("none" if v is None else cell("", v) for v in (own.before, own.after))
    return f"{old} to {new}"


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


class Wording(NamedTuple):
    """The parts of a tuning's text. ``changes`` has a row for each, under ``HEADING``."""

    opening: str
    changes: list[tuple[str, ...]]
    verdict: str
    settings: list[str]
    outcome: list[str]
    notes: list[str]


def wording(tuning: Figures, bench: Bench, combinations: int) -> Wording:
    """All that is said of a tuning, but for its steps."""
    before, after = Delays.of(tuning.before), Delays.of(tuning.after)
    keys = answer_of(tuning.before).asked
    subject = printable(bench.start.flow) or {"round-trip": "The round trip"}.get(keys.direction)
    opening = (
        f"{subject or f'The {keys.direction}'} is predicted to take {_ms(before.median_ms)} at the "
        f"median, and {_ms(before.p99_ms)} at 99%."
        if tuning.before.stable
        else "As it is, the traffic overloads the cell."
    )
    changes: list[tuple[str, ...]] = [
        (
            own.setting,
            _values(own),
            _gain(own.median_gain_ms),
            _gain(own.p99_gain_ms),
            prices.in_words(own.price),
        )
        for own in tuning.changes
    ]
    outcome = []
    if tuning.best:
        outcome += [
            f"Predicted: {shift(before, after)}.",
            f"Price: {prices.in_words(tuning.price)}.",
        ]
    if bench.target:
        late = probability(tuning.after.dvp, 2)
        outcome += [f"Late at {keys.deadline_ms:g} ms: {late} ({tuning.after.kind})."]
    notes = [
        *bench.toolbox.lacking,
        f"These are predictions, from {len(bench.trials)} of {combinations or 'all'} combinations. "
        "Whether your host and modem keep up is not modelled: measure after each change.",
    ]
    settings = [f"{name} = {value}" for name, value in tuning.settings.items()]
    return Wording(
        opening=opening,
        changes=changes,
        verdict=_verdict(tuning, bench),
        settings=settings,
        outcome=outcome,
        notes=notes,
    )


def summary(tuning: Figures, said: Wording) -> str:
    """The steps, the single changes, and the combination."""
    lines = [said.opening]
    if tuning.steps:
        steps = [(s.direction, s.name, f"{s.mean_ms:5.2f} ms", s.remark) for s in tuning.steps]
        total = sum(step.mean_ms for step in tuning.steps)
        lines += ["", f"Where the mean of {_ms(total)} goes"]
        lines += _indented(aligned("....", steps)[1:])
    if said.changes:
        lines += ["", "What each change gains by itself"]
        lines += _indented(aligned(HEADING, said.changes))
    else:
        lines += ["", "No single change helps."]
    lines += ["", said.verdict, *_indented(said.settings), *said.outcome]
    return "\n".join([*lines, "", *(textwrap.fill(note, 100) for note in said.notes)])


def _verdict(tuning: Figures, bench: Bench) -> str:
    if not bench.target:
        return "The best combination" if tuning.best else "Nothing that was tried is better."
    target = f"{probability(bench.target)} at {answer_of(tuning.before).asked.deadline_ms:g} ms"
    if tuning.meets_target:
        return f"The cheapest that meets {target}" if tuning.best else f"It already meets {target}."
    if tuning.after.verdict == "unproven":
        return f"Nothing is proven to meet {target}. This comes too close to tell"
    return f"Nothing meets {target}." + " The quickest combination" * bool(tuning.best)
