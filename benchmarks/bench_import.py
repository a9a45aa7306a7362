"""Importing a big log: its time beside a plain loop over the lines, and its peak memory.

Each log is read in a process of its own. Set HARQTAIL_LOG_MB for another size than 200 MB.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.harness import Row

_MEASURE = """
import re, sys, time
from harqtail._importers.files import import_files
import scipy.special

def peer(path):
    with open(path, encoding="utf-8") as file:
        return sum(len(line.split()) for line in file)

start = time.process_time()
(peer if sys.argv[1] == "peer" else import_files)(sys.argv[2])
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.process_time() - start, int(peak) / 1024)
"""


def _oai(n: int) -> str:
    return (
        f"[NR_MAC]   Frame.Slot {n % 1024}.0\n"
        "UE RNTI 5b21 CU-UE-ID 1 in-sync PH 41 dB PCMAX 21 dBm, average RSRP -88 (16 meas)\n"
        "UE 5b21: CQI 15, RI 1, PMI (0,0)\n"
        + "".join(
            f"UE 5b21: {side}sch_rounds {900 * n}/{90 * n}/{9 * n}/{n}, {side}sch_errors {n // 9}, "
            "BLER 0.10000 MCS (0) 9\n"
            for side in ("dl", "ul")
        )
        + f"UE 5b21: LCID 4: TX {n * 9000:14} RX {n * 9000:14} bytes\n"
    )


def _srsran(n: int) -> str:
    start = f"2026-01-05T10:00:00.{n % 10**6:06} [PHY     ] [I] [{n % 1024:5}.4] "
    grant = f"rnti=0x4601 h_id={n % 16} prb=[3, 6) symb=[0, 14) mod=QPSK rv=0 tbs=11"
    return (
        f"{start}PDCCH: rnti=0x4601 ss_id=2 format=0_1 cce=4 al=2 t=9.1us\n"
        f"{start}PUSCH: {grant} crc={'OK' if n % 11 else 'KO'} iter=1.0 sinr=15.2dB t=127.8us\n"
        f"{start}PUCCH: rnti=0x4601 format=1 prb1=0 symb=[0, 14) cs=0 occ=4 sr=no t=43.3us\n"
    )


def _ns3(n: int) -> str:
    header = "Time\tdirection\tframe\tsubF\tslot\tcellId\trnti\ttbSize\trv\tSINR(dB)\tcorrupt\n"
    row = (
        f"{n / 1000}\tUL\t{n // 10}\t{n % 10}\t0\t1\t{n % 7}\t52\t0\t20.8223\t{int(n % 11 == 0)}\n"
    )
    return header * (n == 1) + row


def _write(path: Path, record: Callable[[int], str], megabytes: int) -> None:
    with path.open("w") as file:
        first = 1
        while file.tell() < megabytes * 10**6:
            file.write("".join(map(record, range(first, first + 2000))))
            first += 2000


def _measure(reader: str, path: Path) -> list[float]:
    """CPU seconds, and peak megabytes (Linux only)."""
    command = [sys.executable, "-c", _MEASURE, reader, str(path)]
    return [float(word) for word in subprocess.check_output(command).split()]


def run() -> Iterator[Row]:
    megabytes = int(os.environ.get("HARQTAIL_LOG_MB", "200"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log"
        for name, record in (("OAI", _oai), ("srsRAN", _srsran), ("ns-3", _ns3)):
            _write(path, record, 2)
            _, small_mb = _measure("import", path)
            _write(path, record, megabytes)
            (ours_s, large_mb), (peer_s, _) = _measure("import", path), _measure("peer", path)
            yield Row(
                f"{name} log: time over splitting its lines into words",
                ours_s / peer_s,
                f"{ours_s:.1f} s ({megabytes / ours_s:.0f} MB/s) against {peer_s:.1f} s",
            )
            yield Row(
                f"{name} log: peak memory at {megabytes} MB over that at 2 MB",
                large_mb / small_mb,
                f"{large_mb:.0f} MB against {small_mb:.0f} MB",
                at_most=1.1,
            )
