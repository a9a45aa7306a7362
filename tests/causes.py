"""Cells whose tail one kind of draw makes alone, each with its value worked out by hand.

On FDD at 15 kHz a slot lasts 1 ms, a packet takes 2 ms from the start of its slot, and each
retransmission 4 ms more. At MCS 10, 4 resource blocks hold 106 bytes, and 20 hold 512.
"""

import math

from scipy.stats import gamma, norm, poisson

from harqtail import Scenario
from harqtail._engines.cell.gnb.draws import Kind

CLEAN = {"bandwidth_mhz": 20, "mcs": 10, "error_rates": [0]}
LONE = CLEAN | {"period_ms": 50, "offset_ms": 0}


def is_near(result, truth):
    """Whether an estimate is within a quarter of the truth, and so could tell a factor of 1.5."""
    low, high = result.interval
    close = 0.8 < result.dvp / truth < 1.25 and truth / 1.5 < low and high < 1.5 * truth
    return result.kind == "estimate" and close


def decoding():
    """Three attempts fit."""
    return Scenario(**LONE | {"error_rates": [0.01, 0.001]}, deadline_ms=12), 1e-8


def lost_grant():
    """Three grants in a row are missed."""
    return Scenario(**LONE, direction="downlink", grant_loss=0.002, deadline_ms=12), 0.002**3


def lost_request():
    """Without a loss it takes 15.5 ms, and each adds 10."""
    asking = {"period_ms": 200, "offset_ms": 0.5, "access": "dynamic", "sr_period_ms": 10}
    return Scenario(**CLEAN, **asking, request_loss=0.1, deadline_ms=90), 1e-8


def feedback():
    """The first attempt always fails, and the second never does."""
    return Scenario(**LONE | {"error_rates": [1, 0]}, nack_to_ack=1e-8, deadline_ms=20), 1e-8


def outage(snr_db, antennas):
    """The chance of a fade below what 848 + 16 coded bits need of 4 × 156 resource elements."""
    needed = 2 ** (864 / 624) - 1
    return gamma(antennas).cdf(needed / 10 ** (snr_db / 10))


def fade():
    """There is one attempt. The code's finite length adds about 1% to the outage."""
    keys = {"bandwidth_mhz": 20, "mcs": 10, "period_ms": 50, "offset_ms": 0, "packet_bytes": 106}
    return Scenario(**keys, snr_db=40, antennas=2, max_attempts=1), outage(40, 2)


def moving_fade():
    """The same, since one attempt sees one fade, however long that lasts."""
    scenario, truth = fade()
    return scenario.replace(doppler_hz=5), truth


def size():
    """A packet of more than 512 bytes waits for the next grant."""
    granted = {"period_ms": 40, "offset_ms": 0, "grant_period_ms": 20, "resource_blocks": 20}
    scenario = Scenario(**CLEAN, **granted, packet_bytes=350, size_spread=0.083, deadline_ms=18)
    return scenario, norm.sf(162.5 / 350 / 0.083) - norm.sf(0.5 / 0.083)


def jitter():
    """Packets come 5 ms early and up to a hair more than that late, and so can miss their grant."""
    granted = {"period_ms": 1280, "offset_ms": 540, "grant_period_ms": 640}
    scenario = Scenario(**CLEAN, **granted, jitter_ms=100.000002, deadline_ms=300)
    return scenario, 0.000002 / 200


def phase():
    """Only a packet that comes a hair after its grant waits nearly all of 640 ms, and takes 2."""
    scenario = Scenario(**CLEAN, period_ms=1280, grant_period_ms=640, deadline_ms=642 - 6.4e-6)
    return scenario.replace(max_violation=1e-9), 1e-8


def arrival():
    """A grant holds four packets, and a fifth since the last one waits 20 ms for the next."""
    granted = {"grant_period_ms": 20, "resource_blocks": 20, "packet_bytes": 128}
    mean = 0.033
    late = sum((count - 4) * poisson.pmf(count, mean) for count in range(5, 12)) / mean
    return Scenario(**CLEAN, **granted, rate_per_s=mean / 0.02, deadline_ms=22), late


def snr():
    """Unfaded, a device decodes if its SNR is above the code's need, to within 0.3 dB.

    The blur of that edge widens the spread of 3 dB to sqrt(3² + 0.27²).
    """
    keys = {"bandwidth_mhz": 20, "mcs": 10, "period_ms": 50, "offset_ms": 0, "packet_bytes": 106}
    scenario = Scenario(**keys, fading="none", snr_db=19, snr_spread_db=3, max_attempts=1)
    needed_db = 10 * math.log10(2 ** (864 / 624) - 1)
    return scenario, norm.cdf((needed_db - 19) / math.hypot(3, 0.27))


BY_KIND = {
    Kind.DECODING: decoding,
    Kind.LOST_GRANT: lost_grant,
    Kind.LOST_REQUEST: lost_request,
    Kind.FEEDBACK: feedback,
    Kind.FADE: fade,
    Kind.MOVING_FADE: moving_fade,
    Kind.SIZE: size,
    Kind.JITTER: jitter,
    Kind.PHASE: phase,
    Kind.ARRIVAL: arrival,
    Kind.SNR: snr,
}


def _blocked(**download):
    """A control flow, and a download that takes the whole cell for 100 slots of 2,754 bytes."""
    control = {"name": "control", "priority": 2, "period_ms": 10, "packet_bytes": 1}
    flows = [
        control | {"deadline_ms": 22, "max_violation": 1e-7},
        {
            "name": "download",
            "priority": 1,
            "packet_bytes": 275_400,
            "deadline_ms": 1000,
            **download,
        },
    ]
    return Scenario(**CLEAN, direction="downlink", scheduler="priority", flow=flows)


def seldom_poisson():
    """Control packets of the first 80 ms of a download are late."""
    return _blocked(rate_per_s=1e-4), 1e-4 * 0.080


def long_period():
    """The same for three devices that each download every 10,000 s, at their own phases."""
    return _blocked(period_ms=1e7, devices=3), 3 * 80 / 1e7


def long_fixed_period():
    """The same at a fixed phase, at which both devices download at once."""
    return _blocked(period_ms=1e7, offset_ms=0, devices=2), 180 / 1e7


def two_at_once():
    """Only two downloads that overlap block it for over 150 ms: the first 50 ms of both."""
    scenario = _blocked(rate_per_s=0.03).replace(**{"control.deadline_ms": 152})
    return scenario, 0.03 * (0.03 * 0.100) * 0.050
