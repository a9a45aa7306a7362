"""The cell's simulator beside the SimPy model of a link, with few devices and with many."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from benchmarks.harness import Row, side_by_side
from benchmarks.simpy_link import violations
from harqtail import Scenario, analyze

PACKETS, SIMPY_PACKETS = 10**7, 50_000


def cell(devices: int) -> Scenario:
    return Scenario(
        bandwidth_mhz=40,
        scs_khz=30,
        tdd_pattern="DDDSU",
        direction="downlink",
        devices=devices,
        rate_per_s=6000 / devices,
        mcs=16,
        error_rates=[0.1],
    )


def peak_mb(packets: int) -> float:
    script = (
        f"from harqtail import *; analyze({cell(20)!r}, packets={packets}); "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    return int(output) / 1024


def run() -> Iterator[Row]:
    few, many = (partial(analyze, cell(devices), packets=PACKETS) for devices in (20, 1000))
    analyze(cell(20), packets=1000)  # compile, or load the compiled kernel
    peer = partial(violations, SIMPY_PACKETS, 1 / 3, analyze(Scenario()).error_rates, 4, 16, 7.5)
    few_s, peer_s = side_by_side(few, peer, rounds=3)
    rate, peer_rate = PACKETS / few_s, SIMPY_PACKETS / peer_s
    detail = f"{rate:.3g} against {peer_rate:.3g} packets a second"
    yield Row("A cell of 20 devices, times SimPy's link", rate / peer_rate, detail, 150)
    many_s, few_s = side_by_side(many, few, rounds=3)
    detail = f"{PACKETS / many_s:.3g} against {PACKETS / few_s:.3g} packets a second"
    yield Row("A cell of 1,000 devices, speed over that of 20", few_s / many_s, detail, 0.5)
    small, large = peak_mb(PACKETS // 10), peak_mb(5 * PACKETS)
    detail = f"{large:.0f} MB against {small:.0f} MB"
    yield Row(
        "A cell's peak memory at 5e7 packets over that at 1e6", large / small, detail, None, 1.1
    )
