"""The public comparison: its figures, with a verdict in words and a picture."""

import math
import os
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harqtail._analysis.result import Result
from harqtail._errors import printable
from harqtail._files.measured import Measured
from harqtail._files.output import write_text
from harqtail._result.figures import answer_of
from harqtail._result.report import kind_of
from harqtail._result.words import json_ready, probability, stated
from harqtail._scenario.scenario import Scenario
from harqtail._studies.compare import agreement
from harqtail._studies.compare.agreement import Disagreement
from harqtail._studies.compare.figures import Figures
from harqtail._studies.compare.fit import Fit
from harqtail._studies.compare.plot import plot_comparison
from harqtail._version import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CORRELATED = 0.2


class Comparison(Figures):
    """What `compare` found. The constructor is not public.

    Attributes
    ----------
    result
        The analysis of the scenario, without the offset.
    offset_ms
        The fitted constant, which every prediction here includes; None if none was fitted.
    packets
        How many were measured, or with a fit were held out; None for a histogram of shares.
    scenario
        The whole scenario, with any fitted keys.
    fitted
        The values of those keys.
    """

    scenario: Scenario
    fitted: dict[str, float]

    def __init__(
        self,
        result: Result,
        measured: Measured,
        offset_ms: float | None,
        scenario: Scenario,
        fit: Fit | None,
    ) -> None:
        super().__init__(result, measured, offset_ms)
        self.scenario, self._fit = scenario, fit or Fit({}, {}, ())
        self.fitted = dict(self._fit.values)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write ``scenario``, with a comment on what was fitted to what."""
        self.scenario.save(path)
        if self.fitted and Path(path).is_file():
            remark = printable(f"Fitted to {self._measured.origin}: {', '.join(self.fitted)}.")
            write_text(Path(path), f"# {remark}\n{Path(path).read_text('utf-8')}")

    @property
    def findings(self) -> tuple[str, ...]:
        """The verdict in sentences."""
        answer = answer_of(self.result)
        said = [_sentence(own, answer.kind_of(own.predicted)) for own in self.disagreements]
        if self.agrees:
            said.append(
                "The model agrees with the measurement at every deadline, within sampling error, "
                f"{agreement.DELAY_SLACK:.0%} in delay and {agreement.SHARE_SLACK:.0%} in share."
            )
        elif self._is_coarse:
            said.append(
                "The simulation is too short to test the model: it says nothing of shares below "
                f"about {probability(answer.resolution, 1)}. Simulate more packets."
            )
        elif not said:
            said.append(
                "There are too few packets to tell whether the model is right: measure at least "
                f"{agreement.FEWEST_PACKETS}."
            )
        elif self.offset_ms is None and not self.fitted and abs(self.quantiles[0].error or 0) > 0.1:
            said.append("The medians differ: --fit-offset shows if a fixed delay explains it.")
        least = 3 * agreement.resolution(self._measured)
        if least < 1:
            floor = probability(least, 1)
            said.append(f"The measurement says nothing of shares below about {floor}.")
        return tuple(said)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the measurement or the prediction."""
        measured = self._measured
        remarks = (
            measured.round_trip
            and not self.result.legs
            and "These are round trips, and the model is one way. They were not halved: the way "
            "back counts as a fixed delay, which --fit-offset or extra_delay_ms supplies. A cell "
            'with direction = "round-trip" models both ways.',
            measured.packets is None
            and "The histogram holds shares, so there is no confidence band. Give the number of "
            "packets with --samples.",
            measured.correlation > max(_CORRELATED, 3 / math.sqrt(measured.packets or 1))
            and f"Successive delays are correlated ({measured.correlation:.2f}), so the intervals, "
            "which take packets as independent, are too narrow.",
            self._shift_ms < -answer_of(self.result).asked.extra_delay_ms
            and "The fitted offset is negative, which no real delay is: the scenario's timing is "
            "too slow, or the clocks at the two ends differ.",
        )
        own = (text for text in remarks if isinstance(text, str))
        return (*measured.warnings, *own, *self._fit.warnings, *self.result.warnings)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as ``harqtail compare --json`` prints it. What is infinite becomes None."""
        everything = {
            "version": __version__,
            "scenario": self.result.scenario.to_dict(),
            "method": self.result.method,
            "source": self._measured.origin,
            "packets": self.packets,
            "loss": {"measured": self._measured.loss, "predicted": self.result.loss},
            "round_trip": self._measured.round_trip,
            "offset_ms": self.offset_ms,
            "fitted": self.fitted,
            "fit_ranges": self._fit.ranges,
            "dvp": self._at_deadline(),
            "quantiles": [row._asdict() | {"error": row.error} for row in self.quantiles],
            "agrees": self.agrees,
            "disagreements": [found._asdict() for found in self.disagreements],
            "findings": self.findings,
            "curve": self.curve._asdict() | {"resolution": answer_of(self.result).resolution},
            "warnings": self.warnings,
        }
        return {key: json_ready(value) for key, value in everything.items()}

    def summary(self) -> str:
        """The text that ``harqtail compare`` prints."""
        count = self._measured.loss * (self.packets or 0)
        whole = abs(count - round(count)) < 1e-6  # or else a summary gave the share
        lost = f"{round(count):,}" if whole else f"{100 * self._measured.loss:.3g}%"
        counted = f": {self.packets:,} packets, {lost} lost" if self.packets else ""
        fitted = f", with a fitted offset of {self._shift_ms:+.3g} ms" * (
            self.offset_ms is not None
        )
        at = self._at_deadline()
        within = " to ".join(map(probability, at["interval"] or ()))
        sort = "estimate" if self.result.kind == "upper limit" else kind_of(self.result)
        known = f" ({at['kind']})" * (at["kind"] != "not known")
        keys = ", ".join(f"{name} = {value:.3g}" for name, value in self.fitted.items())
        lines = [
            f"Measured   {self._measured.origin}{counted}",
            f"Predicted  method {self.result.method} ({sort}){fitted}",
            *[f"Fitted     {keys}", f"{' ' * 11}on the first half; all else here is of the second"]
            * bool(keys),
            "",
            *("{:<9}{:>11}{:>19}{:>12}{:>9}".format(*row) for row in quantile_table(self)),
            "",
            f"DVP at {answer_of(self.result).asked.deadline_ms:g} ms: "
            + f"measured {probability(at['measured'])}"
            + f" ({within})" * bool(within)
            + f", predicted {stated(at['predicted'], at['kind'])}{known}",
            *(textwrap.fill(text, 100) for text in self.findings),
        ]
        return "\n".join(lines)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        ax: "Axes | None" = None,
        label: str | None = None,
    ) -> "Figure":
        """Draw both curves with the confidence band, on ``ax`` if given, and save them.

        A ``label`` goes before their names in the legend.
        """
        return plot_comparison(self, self._measured, path, ax, label)

    def __repr__(self) -> str:
        return f"<Comparison agrees={self.agrees}, offset_ms={self.offset_ms}>"


def quantile_table(comparison: Figures) -> list[tuple[str, ...]]:
    """The quantiles in words, under their heading."""
    rows: list[tuple[str, ...]] = [
        (
            f"{100 * row.level:.6g}%",
            _ms(row.measured_ms),
            " to ".join(f"{ms:.4g}" for ms in row.interval_ms or ()) or "-",
            _ms(row.predicted_ms),
            "-" if row.error is None else f"{row.error:+.1%}",
        )
        for row in comparison.quantiles
    ]
    return [("Quantile", "Measured", "95% interval", "Predicted", "Error"), *rows]


def _ms(delay_ms: float) -> str:
    if math.isnan(delay_ms):
        return "unresolved"
    return f"{delay_ms:.4g} ms" if delay_ms < math.inf else "never"


def _sentence(found: Disagreement, kind: str) -> str:
    first, last = found.spans_ms[0][0], found.spans_ms[-1][1]
    span = f"from {first:.3g} ms on" if last == math.inf else f"from {first:.3g} to {last:.3g} ms"
    span = span if first < last else f"at {first:.3g} ms"
    return (
        f"The model is too {'optimistic' if found.optimistic else 'pessimistic'} "
        f"{'in places ' * (len(found.spans_ms) > 1)}{span}. At {found.at_ms:.3g} ms it has "
        f"{stated(found.predicted, kind)} of packets late or lost, and the measurement has "
        f"{probability(found.measured)}."
    )
