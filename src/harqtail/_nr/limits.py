"""What a scenario may ask for, but no NR cell offers (TS 38.331, clause 6.3.2; TS 38.214)."""

MOST_PROCESSES = 32
_COPIES = {
    "uplink": (1, 2, 3, 4, 7, 8, 12, 16, 20, 24, 28, 32),  # numberOfRepetitions
    "downlink": (1, 2, 3, 4, 5, 6, 7, 8, 16),  # pdsch-AggregationFactor and repetitionNumber
}
_AS_WRITTEN = "It is analysed as written."


def processes_warning(processes: int) -> str | None:
    """A warning if no device has this many HARQ processes."""
    if processes <= MOST_PROCESSES:
        return None
    return (
        f"processes = {processes} is more than NR has: 16, or {MOST_PROCESSES} from Release 17. "
        f"{_AS_WRITTEN}"
    )


def repetitions_warning(copies: int, direction: str) -> str | None:
    """A warning if this many copies cannot be configured."""
    if copies in (allowed := _COPIES[direction]):
        return None
    listed = f"{', '.join(map(str, allowed[:-1]))} or {allowed[-1]}"
    return f"NR has no repetitions = {copies} on the {direction}, only {listed}. {_AS_WRITTEN}"


def skipping_warning(direction: str) -> str:
    """The warning for copies that pass over slots which cannot carry them."""
    if direction == "uplink":
        return (
            "The repetitions skip slots that cannot carry them, which needs Release 17 (available "
            "slot counting). Earlier releases drop those copies."
        )
    return (
        "The repetitions skip slots that cannot carry them. Release 17 allows that on the uplink "
        "only: a real downlink drops those copies, unless the gNB schedules each by itself."
    )


def spacing_warning(scs_khz: int, mini_slots: bool) -> str | None:
    """A warning if this spacing carries no data, or no mini-slots."""
    if scs_khz == 240:
        return f"NR sends no data at scs_khz = 240, only synchronisation signals. {_AS_WRITTEN}"
    if scs_khz >= 480 and mini_slots:
        return (
            "From 480 kHz on, NR gives a device one transport block a slot, so mini_slot_symbols "
            f"promises more than a cell offers. {_AS_WRITTEN}"
        )
    return None
