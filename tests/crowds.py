"""Deep tails of cells that can be worked out without simulating."""

import numpy as np
import references
from scipy.stats import binom

from harqtail import Scenario, analyze

CASES = {case["name"]: case for case in references.cases("cell")}
ONE_PACKET = {"phy": "nr", "mcs": 10, "resource_blocks": 4, "packet_bytes": 106}


def reference(name, deadline_ms):
    """A reference case's scenario at a deadline, and its DVP."""
    case = CASES[name]
    truth = case["dvp"][case["deadline_ms"].index(deadline_ms)]
    return Scenario(**case["scenario"], deadline_ms=deadline_ms), truth


def lone(**keys):
    """A cell of one device whose packets each fill a transport block, and the exact link's DVP."""
    link = Scenario(**ONE_PACKET, **keys)
    return link.replace(bandwidth_mhz=20), analyze(link, "exact").dvp


def recovered(rate, polls):
    """A lone packet in acknowledged mode, which is late if it is lost ``polls`` times over."""
    cell = Scenario(bandwidth_mhz=20, mcs=10, period_ms=1000, offset_ms=0, rlc="am")
    cell = cell.replace(max_attempts=2, error_rates=[rate], t_poll_retransmit_ms=20)
    return cell.replace(downlink={"error_rates": [0]}, deadline_ms=20 * polls), rate ** (2 * polls)


def crowd(devices, probability, grants, deadline_slots):
    """The DVP of devices that are served oldest first, each with all that it has.

    The chain is the number of devices with data. A packet that finds its device waiting takes that
    device's place in the line, and any other joins at the end, among those of its slot.
    """
    counts = np.arange(devices + 1)
    joining = np.array([binom.pmf(counts, devices - waiting, probability) for waiting in counts])
    moves = np.zeros((devices + 1, devices + 1))
    for waiting in counts:
        np.add.at(moves[waiting], np.clip(waiting + counts - grants, 0, devices), joining[waiting])
    shares = np.linalg.matrix_power(moves, 4096)[0]
    served = grants * (deadline_slots - 1)  # the places in the line that are on time
    late = [
        probability * max(waiting - served, 0)
        + joining[waiting] @ np.clip(waiting + counts - served, 0, counts)
        for waiting in counts
    ]
    return float(shares @ late / (devices * probability))
