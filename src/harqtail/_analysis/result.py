"""The public result: figures, with their words and pictures."""

import os
from typing import TYPE_CHECKING, Any

from harqtail._plots.curve import plot_curve
from harqtail._plots.timeline import plot_timeline
from harqtail._result import remarks, report
from harqtail._result.figures import Figures, answer_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result(Figures):
    """The delay violation probability (DVP) of a scenario, and all else that came with it.

    ``analyze`` makes results; the constructor is not public. Probabilities are long-run shares of
    the offered packets, and a lost packet is a violation at every deadline.
    """

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the answer takes for granted."""
        return remarks.assumptions(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the answer, or the scenario."""
        return remarks.warnings(self)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as ``harqtail dvp --json`` prints it. What is infinite becomes None."""
        return report.as_dict(self)

    def summary(self) -> str:
        """The short text that ``harqtail dvp`` prints."""
        return report.summary(self)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        ax: "Axes | None" = None,
        label: str | None = None,
    ) -> "Figure":
        """Draw the curve with the deadline and the target, on ``ax`` if given, and save it.

        A ``label`` names the curve in the legend.
        """
        return plot_curve(self, path, ax, label)

    def plot_timeline(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the slots of a lone packet that needs one retransmission."""
        return plot_timeline(answer_of(self).timeline(), path)

    def __repr__(self) -> str:
        dvp = " not known" if self.kind == "not known" else f"={self.dvp:.3g} ({self.kind})"
        return f"<Result dvp{dvp}, method={self.method!r}>"

    def _repr_html_(self) -> str:
        import html

        lines = [self.summary(), *(f"Warning: {text}" for text in self.warnings)]
        return f"<pre>{html.escape(chr(10).join(lines))}</pre>"
