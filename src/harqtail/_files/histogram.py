"""Histograms of delays: a row for each bin, with its edge and its count or share."""

import numpy as np
from numpy.typing import NDArray

from harqtail._errors import ScenarioError
from harqtail._files.cells import words
from harqtail._files.measured import MAX_DELAY_MS, Measured
from harqtail._files.table import Table
from harqtail._files.times import column_unit, durations_ms

# fmt: off
_WEIGHTS = {"count", "counts", "n", "packets", "samples", "frequency", "freq", "occurrences",
            "share", "fraction", "probability", "prob", "percent", "pmf", "weight"}
# fmt: on
_CUMULATIVE = {"cdf", "ccdf", "ecdf", "cumulative", "percentile", "quantile", "pdf", "density"}
_UPPER = {"upper", "high", "hi", "to", "end", "right", "le", "max"}
_NOT_DELAYS = {"timestamp", "epoch", "bytes", "size", "length", "snr", "sinr", "mcs", "cqi"}
_CENTRE = {"centre", "center", "mid", "midpoint", "middle"}


def read(table: Table, chosen: int | None, unit: str | None, forced: bool) -> Measured | None:
    """The histogram in a table, or None if it holds none. ``chosen`` is the column of edges."""
    numeric = table.numeric()
    names = {i: set(words(table.header[i])) for i in numeric}
    cumulative = [i for i in numeric if names[i] & _CUMULATIVE]
    plain = [i for i in numeric if i not in cumulative]
    weights = [i for i in plain if names[i] & _WEIGHTS and i != chosen and not table.counts_up(i)]
    if cumulative and not weights:
        raise ScenarioError(
            f"{table.name}: column {table.labels(cumulative[:1])} is neither delays nor counts. "
            "Give each packet's delay, or a histogram with a count or share for each bin."
        )
    bare = not any(table.header)
    if not weights and len(plain) == 2 and chosen != plain[1]:
        weights = plain[1:] if forced or (bare and _looks_binned(table, *plain)) else []
    edges = [i for i in plain if i not in weights and not (len(plain) > 2 and _is_index(table, i))]
    edges = edges if chosen is None else [chosen]
    paired = len(edges) == 2 and names[edges[1]] & _UPPER
    edges = [i for i in edges if not names.get(i, set()) & _NOT_DELAYS]
    if not weights or not (len(edges) == 1 or (paired and edges)):
        if forced:
            raise ScenarioError(
                f"{table.name} is no histogram: it needs a column of bin edges, chosen with "
                "--column if there are several, and one called 'count' or 'share'."
            )
        return None

    notes = []
    if bare and unit is None and 0.5 <= np.median(np.nan_to_num(table.numbers(edges[0]))) <= 200:
        unit = "ms"
        notes.append(
            f"{table.name} has no header. It was read as a histogram with lower bin edges in ms; "
            "set --unit if they are not, or --column 2 if each row is a packet."
        )
    unit = column_unit(table, edges[0], unit, "--unit", "unit")
    columns = [durations_ms(table, i, unit) for i in edges]
    counted = bool(names[weights[0]] & {"count", "counts", "packets", "n"})
    rows = np.array([*columns, table.numbers(weights[0], whole=counted)])
    unused = ~np.all(rows >= 0, axis=0) | (rows[-2] > MAX_DELAY_MS) | (rows[-1] > 1e15)
    rows = rows[:, ~unused][:, np.argsort(rows[0, ~unused])]
    if rows.shape[1] < 2 or not rows[-1].sum() or not np.all(np.diff(rows[0]) > 0):
        raise ScenarioError(
            f"{table.name}: a histogram needs two or more bins with different edges, and some "
            "packets. If each row is a packet, give --no-histogram."
        )
    low, high = (rows[0], rows[1]) if paired else _bins(rows[0], names.get(edges[0], set()))
    if np.any(high <= low) or np.any(high[:-1] > low[1:] * (1 + 1e-9)):
        raise ScenarioError(f"{table.name}: the bins overlap, or end before they start.")
    total = rows[-1].sum()
    above = np.append(np.cumsum(rows[-1][::-1])[::-1], 0) / total
    whole = not np.any(rows[-1] % 1) and not names[weights[0]] & {"percent", "share"}
    return Measured(
        f"{table.name}, a histogram of {len(low):,} bins",
        np.maximum.accumulate(np.column_stack([low, high]).ravel()),
        np.minimum(np.column_stack([above[:-1], above[1:]]).ravel(), 1),
        int(total) if whole else None,
        (*table.warnings(unused), *notes),
        binned=True,
        round_trip="rtt" in names.get(edges[0], ()),
    )


def _bins(
    edges: NDArray[np.float64], name: set[str]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Lower and upper edges. If the steps are multiples of one width, empty bins are absent."""
    steps = np.diff(edges)
    multiples = steps / max(steps.min(), 1e-12)
    sparse = np.allclose(multiples, np.round(multiples), atol=0.02) and np.median(multiples) < 1.5
    widths = np.full(len(steps), steps.min()) if sparse else steps
    before, after = np.append(widths[0], widths), np.append(widths, widths[-1])
    if name & _CENTRE:
        return np.maximum(edges - before / 2, 0), edges + after / 2
    if name & _UPPER and not {"end", "to"} <= name:
        return np.maximum(edges - before, -1e-9), edges
    return edges, edges + after


def _is_index(table: Table, index: int) -> bool:
    return set(words(table.header[index])) <= {"bin", "index", "id"} and table.counts_up(index)


def _looks_binned(table: Table, first: int, second: int) -> bool:
    """Rising edges beside shares that add up to 1, or beside counts that die away at an end."""
    edges, weights = table.numbers(first), np.nan_to_num(table.numbers(second))
    if len(edges) < 2 or np.any(np.diff(edges) <= 0) or np.any(weights < 0):
        return False
    if table.counts_up(first) and weights.min() > 0:
        return False  # as likely to be numbered packets
    fades = max(weights[0], weights[-1]) <= weights.max() / 4
    return fades and bool(abs(weights.sum() - 1) < 0.005 or not np.any(weights % 1))
