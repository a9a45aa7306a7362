"""The public ``compare``."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from harqtail._analysis.analyze import analyze, check_scenario
from harqtail._analysis.result import Result
from harqtail._analysis.settings import Settings
from harqtail._errors import ScenarioError, shown
from harqtail._files.delays import read_delays
from harqtail._files.measured import Measured, from_samples
from harqtail._scenario.kinds import Whole
from harqtail._scenario.scenario import Scenario, flows_of, with_keys
from harqtail._scenario.schema import Key
from harqtail._studies.compare import fit as fitting
from harqtail._studies.compare.comparison import Comparison
from harqtail._studies.compare.fit import Fit
from harqtail._studies.compare.halves import halves
from harqtail._studies.compare.unknowns import unknowns

_SAMPLES = Key(None, Whole(1, 10**15), "", "")
_FIT_PACKETS = 10_000
_FIT_LEVELS = np.linspace(0.05, 0.95, 19)
_LEAST_PACKETS, _MOST_PACKETS = 1_000_000, 20_000_000


def compare(
    scenario: Scenario,
    delays: str | os.PathLike[str] | ArrayLike,
    *,
    column: str | int | None = None,
    unit: str | None = None,
    histogram: bool | None = None,
    samples: int | None = None,
    fit_offset: bool = False,
    fit: str | Iterable[str] | None = None,
    flow: str | None = None,
    method: str = "auto",
    seed: int = 0,
    precision: float | None = None,
    packets: int | None = None,
    time_limit_s: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Comparison:
    """Compare a scenario's delay distribution with a measured one.

    Parameters
    ----------
    delays
        Each packet's delay in ms, infinite if it was lost; or a file with such delays, times of
        sending and receiving, a histogram, a capture of pings, or the output of ``ping``, ``irtt``,
        ``owping`` or ``sockperf``.
    column, unit, histogram
        Where the file does not say: the name or number of the column of delays, its unit ("s",
        "ms", "us" or "ns"), and whether the rows are bins.
    samples
        How many packets a histogram of shares stands for. Without it there is no confidence band.
    fit_offset
        Add the one constant delay to the prediction that brings it closest to the measurement.
    fit
        Keys to calibrate on the first half of the packets; the comparison is then of the second.
        They are those that no configuration holds, such as ``extra_delay_ms`` (on a round trip, one
        each way), ``radio_lead_slots`` and ``offset_ms``.
    flow
        In a cell of several flows, the one that was measured.
    method, seed, precision, packets, time_limit_s, progress
        As for `analyze`. The whole curve matters here, so by default a simulation is a plain run
        of 20 times the measured packets, from 1 to 20 million.

    Raises
    ------
    ScenarioError
        If the delays cannot be read, or the scenario cannot be analysed.

    Examples
    --------
    >>> measured = [3.0] * 96 + [7.0] * 4
    >>> compare(Scenario(), measured, fit_offset=True).offset_ms
    1.0
    """
    if isinstance(delays, str | os.PathLike):
        name = None if column is None else str(column)
        measured = read_delays(os.fspath(delays), name, unit and unit.strip().lower(), histogram)
    elif column is not None or unit not in (None, "ms") or histogram:
        raise ScenarioError("column, unit and histogram describe a file; give numbers in ms.")
    else:
        measured = _from_numbers(delays)
    if samples is not None:
        if not measured.binned:
            raise ScenarioError("--samples is for a histogram; these delays are counted already.")
        measured = replace(measured, packets=_SAMPLES.parse("samples", samples))
    flow = _measured_flow(scenario, flow, measured)
    found = None
    if fit is not None:
        if fit_offset:
            raise ScenarioError("fit_offset conflicts with fit; fit extra_delay_ms instead.", "fit")
        first, measured = halves(measured)
        names = [fit] if isinstance(fit, str) else fit
        fitting = Settings(method=method, seed=seed, progress=progress)
        found = _fitted(scenario, flow, names, first, fitting)
        scenario, progress = with_keys(scenario, found.values), None
    if method in ("auto", "simulate") and (precision, packets, time_limit_s) == (None, None, None):
        packets = min(max(20 * (measured.packets or 0), _LEAST_PACKETS), _MOST_PACKETS)
    result = analyze(
        scenario,
        method,
        seed=seed,
        precision=precision,
        packets=packets,
        time_limit_s=time_limit_s,
        progress=progress,
    )
    result = result.flows[flow] if flow else result
    offset_ms = _offset_ms(result, measured) if fit_offset else None
    return Comparison(
        result=result, measured=measured, offset_ms=offset_ms, scenario=scenario, fit=found
    )


def _fitted(
    scenario: Scenario, flow: str, names: Iterable[str], measured: Measured, settings: Settings
) -> Fit:
    """All predictions share their random numbers, so that only the keys tell them apart."""
    legs = next(own.legs for own in flows_of(scenario) if own.name == flow)
    simulates = settings.method == "simulate" or (settings.method == "auto" and legs[0].is_cell)
    packets = _FIT_PACKETS if simulates else None
    if settings.method == "auto" and not simulates:
        try:
            analyze(scenario, "exact")
        except ScenarioError:
            packets = _FIT_PACKETS

    def predict(values: dict[str, float]) -> Result:
        changed = with_keys(scenario, values)
        result = analyze(changed, settings.method, seed=settings.seed, packets=packets)
        if result.stopped == "interrupted":
            raise KeyboardInterrupt
        return result.flows[flow] if flow else result

    return fitting.fit(
        unknowns(names, legs), measured, predict, settings.progress or (lambda _: None)
    )


def _measured_flow(scenario: Scenario, name: str | None, measured: Measured) -> str:
    """The flow that was named, or else the only one that the measurement can be of."""
    check_scenario(scenario, "compare")
    flows = {flow.name: flow.whole.direction for flow in flows_of(scenario)}
    fitting = [own for own, way in flows.items() if way == "round-trip" and measured.round_trip]
    fitting = fitting or list(flows)
    if name is None and len(fitting) == 1:
        return fitting[0]
    if not name or name not in flows:
        known = ", ".join(map(shown, filter(None, flows))) or "none"
        raise ScenarioError(
            f"Name the flow that was measured, with --measured-flow. The scenario has {known}.",
            "flow",
        )
    return name


def _from_numbers(delays: ArrayLike) -> Measured:
    try:
        numbers = np.asarray(delays, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        numbers = np.array(np.nan)
    if numbers.ndim != 1 or not np.all(numbers >= 0):
        raise ScenarioError(
            "delays must be a path, or a flat list of numbers that are 0 or more, in ms. A lost "
            "packet is inf, not NaN.",
            "delays",
        )
    return from_samples(numbers, "the list of delays")


def _offset_ms(result: Result, measured: Measured) -> float:
    """The median gap between like quantiles: the least absolute error, and deaf to the far tail."""
    levels = (_FIT_LEVELS * (1 - max(result.loss, measured.loss))).tolist()
    gaps = np.array([measured.quantile(level) - result.quantile(level) for level in levels])
    if not np.all(np.isfinite(gaps)) or result.loss > 0.99:
        raise ScenarioError(
            "No offset can be fitted: in this scenario the link is overloaded or delivers hardly "
            "anything. Check its traffic and error rates with harqtail dvp.",
            "fit_offset",
        )
    return round(float(np.median(gaps)), 6)
