"""The public tuning: the steps, the ranked changes and their best combination."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from harqtail._analysis.result import Result
from harqtail._errors import ScenarioError, printable
from harqtail._files.output import refuse_inputs, write_text
from harqtail._importers import editing
from harqtail._result.figures import answer_of
from harqtail._result.words import json_ready
from harqtail._scenario.scenario import Scenario
from harqtail._studies.tune import prices, srsran, words
from harqtail._studies.tune.bench import Bench, Delays
from harqtail._studies.tune.plot import plot_tuning
from harqtail._studies.tune.search import Point
from harqtail._studies.tune.steps import Step, steps_of
from harqtail._version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOISE = 0.01


class Change(NamedTuple):
    """One setting's change, with what it gains and costs if it is the only one.

    The gains are None if the stack allows it only together with another change.
    """

    setting: str
    what: str
    before: Any
    after: Any
    settings: dict[str, Any]
    median_gain_ms: float | None
    p99_gain_ms: float | None
    price: dict[str, float]


class Tuning:
    """What `tune` found. The constructor is not public. All of it is a prediction.

    Attributes
    ----------
    before, after
        The flow's results as it is, and with ``best``.
    steps, steps_after
        Where their mean delays go.
    changes
        Each setting's most helpful value, the greatest gain first.
    best
        The changes that are proposed together; ``price`` is theirs in all.
    scenario
        The scenario with those changes.
    meets_target
        Whether ``after`` meets the target; None if there is none.
    stopped
        "time limit" or "interrupted", if the search was cut short.
    """

    before: Result
    after: Result
    steps: tuple[Step, ...]
    steps_after: tuple[Step, ...]
    changes: tuple[Change, ...]
    best: tuple[Change, ...]
    price: dict[str, float]
    scenario: Scenario
    meets_target: bool | None
    stopped: str | None

    def __init__(
        self,
        bench: Bench,
        best: Point,
        results: tuple[Result, Result],
        remarks: list[str],
        stopped: str | None,
        combinations: int,
    ) -> None:
        self._bench, self._remarks = bench, remarks
        self._combinations, self.stopped = combinations, stopped
        self.before, self.after = map(bench.flow, results)
        self.steps, self.steps_after = steps_of(self.before), steps_of(self.after)
        self.scenario = results[1].scenario
        self.price = dict(bench.judged(best, results[1]).price) if any(best) else {}
        self.meets_target = self.after.verdict == "met" if bench.target else None
        self.best = tuple(self._change(number, level) for number, level in enumerate(best) if level)
        each = map(self._most_helpful, range(len(bench.levers)))
        tried = (change for change in each if change.median_gain_ms is not None)
        self.changes = tuple(sorted(tried, key=_gain, reverse=True))

    def _change(self, number: int, level: int) -> Change:
        bench, lever = self._bench, self._bench.levers[number]
        option, origin = lever.options[level - 1], bench.trials[bench.origin]
        trial = bench.trials.get(bench.alone(number, level))
        gains: list[float | None] = [None, None]
        if trial and trial.sound and origin:
            pairs = zip(origin.delays, trial.delays, strict=True)
            gains = [0.0 if old == new else round(old - new, 6) for old, new in pairs]
        price = dict(trial.price if trial else option.needs)
        named = (lever.setting, lever.what, lever.now, option.value, dict(option.settings))
        return Change(*named, gains[0], gains[1], price)

    def _most_helpful(self, number: int) -> Change:
        """The cheapest value that gains about as much as any."""
        levels = range(1, len(self._bench.levers[number].options) + 1)
        tried = [self._change(number, level) for level in levels]
        tried = [change for change in tried if change.median_gain_ms is not None] or tried
        enough = max(map(_gain, tried)) - _NOISE * min(Delays.of(self.before).score, 1e4)
        near = (change for change in tried if _gain(change) >= enough)
        return min(near, key=lambda change: prices.points(change.price))

    @property
    def settings(self) -> dict[str, Any]:
        """The stack's settings that ``best`` changes, by their dotted names."""
        return {name: value for change in self.best for name, value in change.settings.items()}

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was assumed, left out or cut short."""
        said = [*self._bench.start.warnings, *self._remarks]
        if self.stopped:
            said.append(
                f"The search was cut short ({self.stopped}), so there may be a better answer."
            )
        # The DVP at a deadline that is no target is not shown, so its count does not matter.
        own = self.after.warnings
        said += [text for text in own if self._bench.target or "too few violations" not in text]
        return tuple(dict.fromkeys(said))

    def summary(self) -> str:
        """The text that ``harqtail tune`` prints."""
        return words.summary(self, self._wording())

    def _wording(self) -> words.Wording:
        return words.wording(self, self._bench, self._combinations)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as ``harqtail tune --json`` prints it. What is infinite becomes None."""

        def state(result: Result, steps: tuple[Step, ...]) -> dict[str, Any]:
            aimed = {"dvp": result.dvp, "interval": result.interval} if self._bench.target else {}
            return Delays.of(result)._asdict() | aimed | {"steps": [s._asdict() for s in steps]}

        everything: dict[str, Any] = json_ready(
            {
                "version": __version__,
                "kind": "prediction",
                "stack": answer_of(self.before).asked.stack,
                "before": state(self.before, self.steps),
                "after": state(self.after, self.steps_after),
                "changes": [change._asdict() for change in self.changes],
                "best": [change._asdict() for change in self.best],
                "settings": self.settings,
                "price": self.price,
                "meets_target": self.meets_target,
                "scenario": self.scenario.to_dict(),
                "not_available": self._bench.toolbox.lacking,
                "trials": len(self._bench.trials),
                "combinations": self._combinations,
                "stopped": self.stopped,
                "warnings": self.warnings,
            }
        )
        return everything

    def to_config(self) -> str:
        """An overlay for srsRAN, or for OAI a changed copy of the last file, with its comments."""
        start, delays = self._bench.start, (Delays.of(self.before), Delays.of(self.after))
        _check_output(
            start.scenario.stack, start.configurations[-1].text if start.configurations else None
        )
        remarks = [
            "Changed by harqtail tune. These are predictions: measure before you rely on them.",
            f"Predicted {words.shift(*delays)}.",
        ]
        if start.scenario.stack == "srsran":
            whole = srsran.completed(self.settings, start.ground(start.scenario), start.config)
            return editing.overlay(whole, [*remarks, "Give this file last: gnb -c BASE -c THIS."])
        last = start.configurations[-1]
        listed = [printable(words.change(own)) for own in self.best]
        return editing.edited(last.text or "", last.config.files, self.settings, remarks + listed)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write ``to_config``, or to a ``.toml`` file the scenario; never over an input."""
        refuse_inputs(path, self._bench.start.inputs)
        if Path(path).suffix.lower() == ".toml":
            self.scenario.save(path)
        else:
            write_text(Path(path), self.to_config())

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the curves and the steps, before and after, and save them if a path is given."""
        return plot_tuning((self.before, self.after), (self.steps, self.steps_after), path)

    def __repr__(self) -> str:
        return f"<Tuning {words.shift(Delays.of(self.before), Delays.of(self.after))}>"


def _gain(change: Change) -> float:
    gains = (change.median_gain_ms or 0.0, change.p99_gain_ms or 0.0)
    return sum(math.copysign(min(abs(gain), 1e6), gain) for gain in gains)


def _check_output(stack: str | None, text: str | None) -> None:
    """Refuse to write a configuration where only a scenario can be."""
    if stack is None or (stack == "oai" and text is None):
        cause = "OAI takes no overlay, so its own file is needed, with no template or wrapper"
        raise ScenarioError(
            f"No configuration can be written: {cause if stack else 'there is no stack'}. Name a "
            ".toml file for the tuned scenario.",
            "out",
        )


def wording_of(tuning: Tuning) -> words.Wording:
    """The parts of a tuning's text, for a front end that lays them out itself."""
    return tuning._wording()  # noqa: SLF001
