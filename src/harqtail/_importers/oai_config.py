"""OpenAirInterface gNB configurations. Names and defaults follow its ``gnb_config.c``."""

from harqtail._errors import ScenarioError
from harqtail._importers.config import Config, Value
from harqtail._importers.draft import Draft
from harqtail._importers.frames import Pattern, band_is_tdd, set_tdd

_PERIODS_MS = (0.5, 0.625, 1, 1.25, 2, 2.5, 5, 10, 3, 4)
_PERIOD = "dl_UL_TransmissionPeriodicity"
_SHARES = ("nrofDownlinkSlots", "nrofDownlinkSymbols", "nrofUplinkSlots", "nrofUplinkSymbols")


def apply(config: Config, draft: Draft) -> None:
    """Set the keys that the first cell of the configuration decides."""
    draft.stack = "OAI"
    gnb, mac = config.group("gNBs"), config.group("MACRLCs")
    cell = gnb.group("servingCellConfigCommon")
    if not cell:
        raise ScenarioError(
            f"{config.files} has no servingCellConfigCommon, so it describes no cell. For a "
            "split gNB, give the DU's configuration."
        )
    if max(config.count("gNBs"), gnb.count("servingCellConfigCommon")) > 1:
        draft.warnings.append(f"{config.files} describes several cells; the first was read.")
    side = "ul" if draft.uplink else "dl"
    spacing = _required(cell, f"{side}_subcarrierSpacing", "subcarrierSpacing")
    numerology = spacing.whole(0, 6)
    draft.set("scs_khz", 15 << numerology, f"read from {spacing}")
    _frame(cell, numerology, draft)

    rounds, processes = f"{side}_harq_round_max", f"num_{side}harq"
    draft.take("max_attempts", mac.get(rounds), rounds, 4, 64)
    if (disabled := gnb.get("disable_harq")) and disabled.on:
        draft.set("max_attempts", 1, f"read from {disabled}")
    draft.take("processes", gnb.get(processes), processes, 16, 32)
    if disabled and disabled.on:
        draft.set("processes", "unlimited", f"read from {disabled}: no process awaits feedback")
    gap = gnb.get("min_rxtxtime", "min_rxtxtime_pdsch")
    for key in ("min_k1", "min_k2"):
        draft.take(key, gap, "min_rxtxtime", 2, 127)
    draft.take_lead(config.group("RUs").get("sl_ahead"), "sl_ahead", 6)
    draft.take_satellite(cell.get("cellSpecificKoffset_r17", "cellSpecificKoffset-r17"))
    if draft.uplink:
        _access(mac, numerology, draft)


def _required(cell: Config, *keys: str) -> Value:
    if found := cell.get(*keys):
        return found
    raise ScenarioError(f"{cell.files}: servingCellConfigCommon has no {keys[-1]}.")


def _frame(cell: Config, numerology: int, draft: Draft) -> None:
    # FDD files hold TDD settings too, which OAI ignores. Its default band is 78.
    band = cell.get("dl_frequencyBand", "ul_frequencyBand")
    if band and not band_is_tdd(band, bool(cell.get(_PERIOD)), draft):
        draft.notes["tdd_pattern"] = f"FDD, read from {band}"
        return
    found = cell.get("referenceSubcarrierSpacing")
    reference = found.whole(0, numerology) if found else numerology
    patterns = [_pattern(cell, "", reference)]
    second = cell + cell.group("pattern2")
    if (period := second.get(_PERIOD + "2")) and period.text != "-1":
        patterns.append(_pattern(second, "2", reference))
    origin = f"read from {_required(cell, _PERIOD)} and its slots"
    set_tdd(draft, patterns, origin, 1 << (numerology - reference))


def _pattern(cell: Config, suffix: str, numerology: int) -> Pattern:
    period = _required(cell, _PERIOD + suffix)
    slots = _PERIODS_MS[period.whole(0, len(_PERIODS_MS) - 1)] * (1 << numerology)
    if slots % 1:
        raise period.refusal(f"a period that holds whole slots at {15 << numerology} kHz")
    shares = (_required(cell, name + suffix).whole(0, 320) for name in _SHARES)
    return Pattern(int(slots), *shares)


def _access(mac: Config, numerology: int, draft: Draft) -> None:
    idle = mac.get("ulsch_max_frame_inactivity")
    if idle and idle.whole(0, 1 << 32) == 0:
        draft.set("access", "configured", f"read from {idle}: at 0 every uplink slot is granted")
        return
    draft.set("access", "dynamic", "OAI default: grants follow requests and buffer reports")
    # OAI has no setting for it: it takes the shortest period that reaches the first uplink slot.
    first = draft.keys.get("tdd_pattern", "DU").replace("S", "U").index("U")
    slots = 10 << min(max(numerology - 1, 0), 2)
    while slots <= first:
        slots *= 2
    note = f"OAI default for this frame: every {slots} slots"
    draft.set("sr_period_ms", slots / (1 << numerology), note)
