"""Settling the outer loops, which can take thousands of packets to forget their start.

They are first run with steps so long that they can cross their whole range, and then with ever
shorter ones, down to their own. Jobs start from snapshots of that last stage.
"""

from dataclasses import replace

import numpy as np

from harqtail._engines.cell.gnb.adaptation import OUTER_LOOP
from harqtail._engines.cell.measure.conditions import Conditions
from harqtail._engines.cell.measure.pilot import bounded
from harqtail._engines.cell.measure.trials import Trials
from harqtail._engines.cell.measure.weak import Spread
from harqtail._engines.sampling.fields import NEVER, Array

_ATTEMPTS, _FEWEST = 1000, 200
"""A device's first attempts in a stage."""

_EVENTS, _MOST_EVENTS = 150_000, 3_000_000
_SNAPSHOTS = 16
_DEVIATIONS = (-4.0, -3.0, -2.0, -1.0, 0.0, 1.0, 2.0)


def settled(trials: Trials) -> tuple[Conditions, list[bool]]:
    """Conditions with settled loops, and by leg whether its loop may still drift."""
    legs, plain = trials.model.legs, Conditions(model=trials.model)
    rules, radio, spread = legs["adaptation"], legs["radio"], Spread.of(trials.model)
    loops = rules["rule"] == OUTER_LOOP
    if not loops.any():
        return plain, loops.tolist()
    # Without these, a loop starts within a step of the MCS from where it rests.
    misled = loops & ((radio["full_power_blocks"] != NEVER) | (radio["doppler"] > 0))
    rates = np.array([flow.arrivals.rate for flow, _ in trials.cell.legs])
    wanted = np.maximum(_ATTEMPTS, 5 / rules["target"]) / rates
    budget = (_MOST_EVENTS if misled.any() else _EVENTS) / (len(_DEVIATIONS) if spread else 1)
    ticks = min(wanted[loops].max(), budget / trials.pace.events)
    attempts = np.minimum(wanted, ticks) * rates
    loops &= (attempts >= _FEWEST) & (misled | (radio["spread_db"] == 0))
    deviations = _DEVIATIONS if (loops & (radio["spread_db"] > 0)).any() else (0.0,)
    leans = np.zeros((len(deviations), 1, int(legs["devices"].sum())))
    drifting = misled & ~loops
    if loops.any():
        ticks, steps = min(ticks, wanted[loops].max()), 2 * rules["limit_db"] / attempts
        while (steps > rules["step_db"])[loops].any():
            own = np.where(loops, np.maximum(steps, rules["step_db"]), rules["step_db"])
            leans, steps = _stage(trials, own, leans, deviations, 1, ticks), steps / 4
        leans = _stage(trials, rules["step_db"], leans, deviations, _SNAPSHOTS, ticks)
        leans *= np.repeat(loops, legs["devices"])
        drifting |= loops & (attempts * rules["target"] < 1) & (rules["step_db"] * attempts < 1)
    return replace(plain, leans=leans, lean_deviations=deviations), drifting.tolist()


def _stage(
    trials: Trials,
    steps_db: Array,
    leans: Array,
    deviations: tuple[float, ...],
    snapshots: int,
    ticks: float,
) -> Array:
    """The leans after a stage, by deviation, snapshot and UE."""
    model, spread = trials.model._replace(legs=trials.model.legs.copy()), Spread.of(trials.model)
    model.legs["adaptation"]["step_db"] = steps_db
    changes = []
    for place, deviation in enumerate(deviations):
        pinned = None
        if spread:  # the first device of each flow stands for all
            is_first = np.diff(spread.flows, prepend=-1) > 0
            pinned = spread.owners, deviation * is_first
        own = Conditions(model=model, pinned=pinned, leans=leans[[place], -1:], records_leans=True)
        window = bounded(ticks / snapshots)
        changes.append({"model": model, "conditions": own, "episodes": snapshots, "window": window})
    found = np.array([each.leans for each in trials.run(changes)])
    if len(deviations) > 1:
        return found[..., np.repeat(model.legs["first_ue"], model.legs["devices"])]
    return found
