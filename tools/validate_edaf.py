"""Fit a scenario to the first half of the EDAF uplink run, and judge it on the second.

Usage: python tools/validate_edaf.py FOLDER [PICTURE]

FOLDER holds edaf_a_packets.csv and edaf_a_segments.csv; docs/validation-edaf.md describes them.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from harqtail import Scenario
from harqtail._studies.compare import compare

EXAMPLE = Path(__file__).parent.parent / "examples" / "edaf.toml"
SLOT_MS, FRAME_MS = 0.5, 10


def halves(folder: Path) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
    """The packets and segments of each half, by sending time."""
    packets = pd.read_csv(folder / "edaf_a_packets.csv", index_col="seqno")
    segments = pd.read_csv(folder / "edaf_a_segments.csv")
    early = packets.send_s < packets.send_s.max() / 2
    parts = packets[early], packets[~early]
    return [(part, segments[segments.seqno.isin(part.index)]) for part in parts]


def blocks(segments: pd.DataFrame) -> pd.DataFrame:
    """One row for each transport block; several segments can share one."""
    sent = np.unwrap(segments.first_frame * 20 + segments.first_slot, period=1024 * 20)
    wait = (segments.decoded_frame - segments.first_frame) % 1024 * 20
    wait += segments.decoded_slot - segments.first_slot
    return segments.assign(sent=sent, wait=wait, decoded=sent + wait).drop_duplicates(
        ["seqno", "sent"]
    )


def fit(packets: pd.DataFrame, segments: pd.DataFrame) -> Scenario:
    """The example with its counts, arrival phase and request period taken from these records."""
    base, of_packets = Scenario.load(EXAMPLE), blocks(segments)
    rounds = of_packets.drop_duplicates("sent").hqround
    again = int((rounds > 0).sum())
    delivered = (of_packets.groupby("seqno").decoded.max() + 1) * SLOT_MS + base.gnb_processing_ms
    # The run's uplink is slot 3 of every five, and that of DDDSU is slot 4.
    phase = round(float(((delivered - packets.delay_ms + SLOT_MS) % FRAME_MS).median()), 1)
    base = base.replace(
        attempt_counts=[len(rounds), again], failure_counts=[again, int((rounds > 1).sum())]
    )
    levels = np.arange(0.025, 1, 0.05).tolist()
    errors = {}
    for period, offset in ((5, phase), (10, phase), (10, round(phase + 5, 1))):
        candidate = base.replace(sr_period_ms=period, offset_ms=offset)
        result = compare(candidate, packets.delay_ms).result
        gaps = [result.quantile(level) - packets.delay_ms.quantile(level) for level in levels]
        errors[candidate] = np.abs(gaps).mean()
        print(f"requests every {period} ms, offset {offset} ms: {errors[candidate]:.2f} ms off")
    return min(errors, key=errors.get)


def slow_packets(packets: pd.DataFrame) -> str:
    """Whether the packets beyond the model's reach come just after packets without a record."""
    present = set(packets.index)
    follows = np.array([not {n - 1, n - 2, n - 3} <= present for n in packets.index])
    slow = (packets.delay_ms > 32).to_numpy()
    return (
        f"An absent number is among the three before {follows[slow].sum()} of the {slow.sum()} "
        f"packets over 32 ms, and before {follows[~slow].mean():.0%} of the others"
    )


def main(folder: str, picture: str | None = None) -> None:
    first, second = halves(Path(folder))
    scenario = fit(*first)
    print("The example is this fit:", scenario == Scenario.load(EXAMPLE))
    for name, (packets, segments) in (("First half (fitted)", first), ("Second half", second)):
        sent = blocks(segments).drop_duplicates("sent")
        waits = sent.wait[sent.hqround == 1]
        comparison = compare(scenario, packets.delay_ms)
        print(f"\n{name}: {(sent.hqround > 0).mean():.1%} of {len(sent):,} blocks were sent again,")
        print(f"{(waits == 15).sum()} of {len(waits)} second attempts after 15 slots")
        print(slow_packets(packets))
        print(comparison.summary(), *comparison.warnings, sep="\n")
    if picture:
        figure = comparison.plot()
        figure.axes[0].set_title("EDAF uplink, second half of the run", loc="left", fontsize=10)
        figure.savefig(picture, dpi=130)


if __name__ == "__main__":
    main(*sys.argv[1:])
