"""The paper's plots, sized for one column of a journal page at about twice the scale."""

from itertools import product
from typing import TYPE_CHECKING, Any

from harqtail._plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from harqtail._studies.paper.charts import Chart

_AXES = {
    "dvp": "Delay violation probability",
    "throughput_kbps": "Throughput on time (kbit/s)",
    "offered_kbps": "Arrival rate (kbit/s)",
    "resource_blocks": "Resource blocks allocated",
    "resource_blocks_per_packet": "Resource blocks used per packet",
    "resource_blocks_per_byte": "Resource blocks allocated per byte",
    "deadline_round_trips": "Deadline / round trip",
}
_TITLES = {
    "round_trip_slots": "Round trip",
    "deadline_ms": "Deadline",
    "packet_bytes": "Packet",
    "resource_blocks": "Resource\nblocks",
    "scheme": "Scheme",
}
_UNITS = {"round_trip_slots": " ms", "deadline_ms": " ms", "packet_bytes": " B"}
# Markers repeat what colours say, for a page printed in grey.
_MARKERS = "os^Dv"
_DASHES: dict[Any, Any] = {"HARQ": "-", "ARQ": (0, (4, 2)), 10: "-"}
_DASHES |= {2: (0, (1, 1.2)), 4: (0, (4, 2)), 19: (0, (5, 1.5, 1, 1.5))}
_RATIOS = (0.6, 1, 1.5, 2, 3, 4, 6, 10)
_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": 9, "handlelength": 2.8}


def plot_chart(chart: "Chart") -> "Figure":
    """Draw one of the paper's plots."""
    if chart.x == "deadline_round_trips":
        return _panels(chart)
    figure, axes = style.new_axes(6.6, 4.2)
    if chart.colour == "method":
        _comparison(axes, chart.table)
    else:
        _families(figure, axes, chart)
    axes.set(xlabel=_AXES[chart.x], ylabel=_AXES[chart.y])
    if chart.y == "dvp":
        axes.set_yscale("log")
        axes.set_ylim(top=2)
    else:
        axes.set_ylim(bottom=0)
    axes.set_xlim(left=0)
    if chart.x == "resource_blocks":
        axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    return figure


def _panels(chart: "Chart") -> "Figure":
    """A panel for each round trip, since their curves all but coincide. The others are grey."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.6, 4.8), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True).flat
    trips = chart.table.groupby(chart.colour)
    for axes, (slots, table) in zip(map(style.dress, panels), trips, strict=True):
        for _, other in chart.table[chart.table.scheme == "HARQ"].groupby(chart.colour):
            axes.plot(other[chart.x], other.dvp, color="#CFCFCF", linewidth=1)
        for scheme, colour, marker in (("HARQ", style.BLUE, "o"), ("ARQ", style.RED, "")):
            curve = table[table.scheme == scheme]
            look = {"linestyle": _DASHES[scheme], "marker": marker, "markersize": 2.6}
            axes.plot(curve[chart.x], curve.dvp, color=colour, linewidth=1.3, label=scheme, **look)
        axes.set(xscale="log", yscale="log")
        axes.set_title(f"Round trip of {slots} ms", loc="left", fontsize=10)
        axes.set_xticks(_RATIOS, [f"{ratio:g}" for ratio in _RATIOS])
        axes.minorticks_off()
    axes.set_ylim(top=2)
    axes.plot([], [], color="#CFCFCF", linewidth=1, label="HARQ, other round trips")
    axes.legend(loc="lower left", **_LEGEND)
    figure.supxlabel(_AXES[chart.x], fontsize=10)
    figure.supylabel(_AXES[chart.y], fontsize=10)
    return figure


def _families(figure: "Figure", axes: "Axes", chart: "Chart") -> None:
    from matplotlib.lines import Line2D

    table = chart.table
    dense = chart.x == "offered_kbps"
    looks: dict[Any, dict[str, Any]] = {
        value: {"color": colour, "marker": marker, "markersize": 3.6, "linewidth": 1.3}
        for value, colour, marker in zip(
            sorted(set(table[chart.colour])), style.COLOURS, _MARKERS, strict=False
        )
    }
    panels = [axes, _magnifier(axes)] if chart.y == "throughput_kbps" else [axes]
    curves = enumerate(table.groupby([chart.colour, chart.dashes]))
    for panel, (count, ((value, kind), curve)) in product(panels, curves):
        # Throughput curves overlap, so only their peaks are marked.
        marked = [int(curve[chart.y].to_numpy().argmax())] if panels[1:] else (count * 0.017, 0.12)
        panel.plot(
            curve[chart.x],
            curve[chart.y],
            **looks[value],
            linestyle=_DASHES[kind],
            markerfacecolor="white" if kind == "ARQ" else looks[value]["color"],
            markevery=marked if dense else None,
        )
    unit = _UNITS[chart.colour]
    colours = [Line2D([], [], **look, label=f"{value:g}{unit}") for value, look in looks.items()]
    dashes = [
        Line2D([], [], color="black", linewidth=1.3, linestyle=_DASHES[kind], label=str(kind))
        for kind in sorted(set(table[chart.dashes]), reverse=not dense)
    ]
    figure.legend(
        handles=colours, title=_TITLES[chart.colour], loc="outside right upper", **_LEGEND
    )
    figure.legend(
        handles=dashes, title=_TITLES[chart.dashes], loc="outside right center", **_LEGEND
    )


def _magnifier(axes: "Axes") -> "Axes":
    inset = axes.inset_axes((0.1, 0.62, 0.33, 0.36), xlim=(715, 790), ylim=(695, 775))
    inset.tick_params(labelsize=8)
    axes.indicate_inset((715, 695, 75, 80), edgecolor=style.GREY)
    return inset


def _comparison(axes: "Axes", table: "DataFrame") -> None:
    curves = dict(iter(table.groupby(["scheme", "method"])))

    def draw(scheme: str, method: str, label: str, **look: Any) -> None:
        curve = curves[scheme, method]
        look = {"linestyle": _DASHES[scheme], "linewidth": 1.5, **look}
        axes.plot(curve.resource_blocks, curve.dvp, label=label, **look)

    draw("ARQ", "bound", "ARQ, the paper's bound", color=style.BLUE)
    draw("HARQ", "bound", "HARQ, the paper's bound", color=style.SKY, linewidth=4)
    draw("HARQ", "exact", "HARQ, exact", color="black", linewidth=1)
    draw("HARQ", "immediate-feedback", "HARQ, immediate feedback", color=style.RED)
    draw("ARQ", "immediate-feedback", "ARQ, immediate feedback", color=style.RED)
    points = curves["HARQ", "simulate"]
    axes.errorbar(
        points.resource_blocks,
        points.dvp,
        [points.dvp - points.interval_low, points.interval_high - points.dvp],
        fmt="o",
        color="black",
        markerfacecolor="white",
        markersize=4.5,
        label="HARQ, simulated",
    )
    real, baseline = (
        curves["HARQ", method].set_index("resource_blocks").dvp[13]
        for method in ("exact", "immediate-feedback")
    )
    arrow = {"arrowstyle": "<->", "color": style.GREY, "shrinkA": 3, "shrinkB": 5}
    axes.annotate("", (13, real), (13, baseline), arrowprops=arrow)
    factor = float(f"{real / baseline:.2g}")
    gap = f"{factor:,.0f} times too low\nif feedback is taken\nto be immediate"
    axes.text(13.3, (real * baseline) ** 0.5, gap, va="center", fontsize=9, color=style.GREY)
    lines = axes.get_legend_handles_labels()[0]
    axes.legend(handles=[*lines[:3], lines[-1], *lines[3:-1]], loc="lower left", **_LEGEND)
