"""What is to blame for a flow's late packets, over all strata."""

import numpy as np

from harqtail._engines.cell.measure.study import Study
from harqtail._engines.cell.measure.tally import BLAMES
from harqtail._engines.outcome import Account


def account_of(study: Study, flow: int) -> Account:
    """The lateness that seldom events add to a calm cell's is theirs, whatever wait they cause."""
    gauge, steered = study.gauges.whole[flow], study.is_steered(flow)
    late = dict.fromkeys((*BLAMES, "rare_traffic"), 0.0)
    calm = calm_share = 0.0
    if steered:
        deep, calm_share = study.deep[flow], study.steered_share(flow)
        shares = calm_share * deep.blamed / deep.pool.packets
        late |= dict(zip(BLAMES, shares.tolist(), strict=True))
        calm = float(shares.sum())
    for own in study.apart(flow) if steered else study.strata:
        pool, weight = own.pools[gauge], own.weights.packets[flow]
        if pool.jobs < 2:
            continue
        shares = own.blamed[gauge] / pool.packets
        is_weak = (study.design.overloaded_below > -np.inf).any() and study.design.spread
        shares[BLAMES.index("weak_devices" if is_weak else "queue")] += (
            pool.unfinished / pool.packets
        )
        if not own.weights.rung.events:
            calm, calm_share = calm + weight * shares.sum(), calm_share + weight
        elif not study.design.is_silent(flow) and shares.any():
            added = max(shares.sum() - calm / (calm_share or 1), 0.0)
            late["rare_traffic"] += weight * added
            shares *= 1 - added / shares.sum()
        for name, share in zip(BLAMES, shares.tolist(), strict=True):
            late[name] += weight * share
    causes = {own.weights.cause for own in study.strata}
    return Account(late, steered, tuple(sorted(filter(None, causes))))
