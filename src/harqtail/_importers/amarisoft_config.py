"""Amarisoft gNB configurations. Names, units and defaults follow its manual (lteenb, 8.7)."""

from harqtail._errors import ScenarioError
from harqtail._importers.config import Config, Value
from harqtail._importers.draft import LONGEST_MS, Draft
from harqtail._importers.frames import Pattern, band_is_tdd, set_tdd
from harqtail._importers.syntax.amarisoft_text import cell_of
from harqtail._scenario.carrier import bandwidth_of

_SHARES = ("dl_slots", "dl_symbols", "ul_slots", "ul_symbols")
_SOME_BANDWIDTH_MHZ = {15: 20, 30: 20, 60: 20, 120: 100}


def apply(config: Config, draft: Draft) -> None:
    """Set the keys that the first NR cell decides."""
    draft.stack, cell = "Amarisoft", cell_of(config)
    if not (spacing := cell.get("subcarrier_spacing")):
        raise ScenarioError(f"{config.files} has no NR cell with a subcarrier_spacing.")
    if config.count("nr_cell_list") > 1:
        draft.warnings.append(f"{config.files} describes several cells; the first was read.")
    if spacing.number(0, 1e4) not in _SOME_BANDWIDTH_MHZ:
        raise spacing.refusal("15, 30, 60 or 120 (kHz)")
    draft.set("scs_khz", spacing.whole(15, 120), f"read from {spacing}")
    draft.warnings.append(
        "Amarisoft's scheduler is not public, so there is no stack for it: its leads and first "
        "grant are harqtail's defaults, with no delay for modem and host. Measured cells took 2 ms "
        "more up and 5 to 8 down. Fit that with compare."
    )
    side = "ul" if draft.uplink else "dl"
    channel, mac = cell.group("pusch" if draft.uplink else "pdsch"), cell.group("mac_config")
    _frame(cell, draft)
    _carrier(cell, side, draft)
    _channel(channel, draft)
    draft.take_whole("max_attempts", mac.get(f"{side}_max_harq_tx"), 1, 64)
    least = cell.get("k_min")
    for name, group in (("k1", "pdsch"), ("k2", "pusch")):
        gaps = cell.group(group).get_all(name)
        shortest = min(gaps, key=lambda gap: gap.whole(0, 127), default=least)
        draft.take(f"min_{name}", shortest, "k_min", 4, 127)
    _drx(mac.group("drx_config"), draft)
    _bearer(draft.bearer(cell.groups("drb_config"), "5qi", "qci"), side, draft)
    if draft.uplink:
        _access(cell.get("sr_period"), mac, draft)


def _frame(cell: Config, draft: Draft) -> None:
    tdd = cell.group("tdd_ul_dl_config")
    bands = cell.get_all("band")
    if not (band_is_tdd(bands[0], bool(tdd), draft) if bands else tdd):
        draft.notes["tdd_pattern"] = f"FDD, read from {bands[0] if bands else cell.files}"
        return
    groups = [group for name in ("pattern1", "pattern2") if (group := tdd.group(name))]
    if not groups:
        raise ScenarioError(f"{cell.files} has a TDD band, but no pattern1 in tdd_ul_dl_config.")
    reference = tdd.get("ref_subcarrier_spacing")
    khz = reference.whole(15, draft.keys["scs_khz"]) if reference else draft.keys["scs_khz"]
    patterns = [_pattern(group, khz) for group in groups]
    set_tdd(
        draft, patterns, f"read from {tdd.files}: tdd_ul_dl_config", draft.keys["scs_khz"] // khz
    )
    partial = cell.group("pusch").get("partial_slots")
    if draft.uplink:
        symbols = 3 if partial and partial.on else 14
        draft.set("min_data_symbols", symbols, draft.origin(partial, "partial_slots"))


def _pattern(group: Config, khz: int) -> Pattern:
    if not (period := group.get("period")):
        raise ScenarioError(f"{group.files}: a TDD pattern has no period.")
    if (slots := period.number(0.5, 20) * khz / 15) % 1:
        raise period.refusal(f"a period in ms that holds whole slots at {khz} kHz")
    shares = (found.whole(0, 320) if (found := group.get(name)) else 0 for name in _SHARES)
    return Pattern(int(slots), *shares)


def _carrier(cell: Config, side: str, draft: Draft) -> None:
    khz, width = draft.keys["scs_khz"], cell.get("bandwidth")
    blocks = cell.get(f"n_rb_{side}", "n_rb_dl")
    if width:
        draft.set("bandwidth_mhz", width.number(1, 2000), f"read from {width}")
    elif blocks:
        mhz, standard = bandwidth_of(blocks.whole(1, 275), khz)
        draft.set("bandwidth_mhz", mhz, f"read from {blocks}")
        draft.take_whole("cell_blocks", None if standard else blocks, 1, 275)
    else:
        draft.set("bandwidth_mhz", _SOME_BANDWIDTH_MHZ[khz], "PLACEHOLDER: the file has none")
        draft.warnings.append(f"{cell.files} sets no bandwidth. Set bandwidth_mhz.")
    draft.take_whole("antennas", cell.get(f"n_antenna_{side}"), 1, 256)


def _channel(channel: Config, draft: Draft) -> None:
    draft.take_table(channel.get("mcs_table"))
    if (fixed := channel.get("mcs")) and fixed.whole(-1, 28) >= 0:
        draft.take_whole("mcs", fixed, 0, 28)
    else:
        draft.take_whole("max_mcs", channel.get("max_mcs"), 0, 28)
        if target := channel.get("ul_snr_adapt_fer" if draft.uplink else "cqi_adapt_fer"):
            draft.set("bler_target", max(target.number(0, 0.9), 1e-9), f"read from {target}")
    draft.take_whole("processes", channel.get("n_harq_process"), 1, 32)
    draft.take_whole(
        "repetitions", channel.get("tdra_repetition_number", "aggregation_factor"), 1, 32
    )


def _access(period: Value | None, mac: Config, draft: Draft) -> None:
    """The period is in slots, as the offset within it is."""
    if period and not period.whole(0, 640):
        draft.set("access", "configured", f"read from {period}: at 0, no device has to ask")
        return
    draft.set("access", "dynamic", "Amarisoft default: grants follow requests and buffer reports")
    if period:
        slots = period.whole(1, 640)
        draft.set(
            "sr_period_ms", slots * 15 / draft.keys["scs_khz"], f"read from {period}: {slots} slots"
        )
    draft.take_amount("sr_prohibit_ms", mac.get("sr_prohibit_timer"), "", None)
    draft.take_amount("bsr_retx_ms", mac.get("retx_bsr_timer"), "", LONGEST_MS)
    if timer := mac.get("periodic_bsr_timer"):
        draft.set("bsr_period_ms", timer.number(0, 1e5) or LONGEST_MS, f"read from {timer}")


def _drx(drx: Config, draft: Draft) -> None:
    if cycle := drx.get("long_drx_cycle"):
        draft.take_amount("drx_cycle_ms", cycle, "", None)
        draft.take_amount("drx_on_ms", drx.get("drx_on_duration_timer_ms"), "", None)
        if short := drx.get("drx_on_duration_timer_sub_ms"):
            draft.set("drx_on_ms", short.whole(1, 31) / 32, f"read from {short}")
        draft.take_amount("drx_inactivity_ms", drx.get("drx_inactivity_timer"), "", None)
        timers = [drx.get(f"drx_retransmission_timer_{side}") for side in ("dl", "ul")]
        draft.take_retransmission_timers(timers, "drx_retransmission_timer_dl")


def _bearer(bearer: Config, side: str, draft: Draft) -> None:
    """The file has the device's side of RLC, whose timers are taken for the gNB's too."""
    rlc, pdcp = bearer.group("rlc_config"), bearer.group("pdcp_config")
    mode = "am" if rlc.has("ul_am") else "um" if rlc.has(f"{side}_um") else None
    if mode is None:
        draft.warnings.append("No bearer was read from drb_config. Set rlc and its timers.")
        return
    draft.set("rlc", mode, f"read from {bearer.files}: drb_config")
    timers = rlc.group(f"ul_{mode}") + rlc.group(f"dl_{mode}")
    for key in ("t_reassembly", "t_status_prohibit", "t_poll_retransmit"):
        draft.take_amount(f"{key}_ms", timers.get("t_" + key[2:].replace("_", "")), "", LONGEST_MS)
    if polls := timers.get("pollPDU"):
        draft.set("poll_packets", polls.whole(0, 10**6) or "unlimited", f"read from {polls}")
    if (discard := pdcp.get("discardTimer")) and discard.number(0, 1e5):
        draft.take_amount("discard_ms", discard, "", None)
    loose = pdcp.get("outOfOrderDelivery")
    draft.set("in_order", not (loose and loose.on), draft.origin(loose, "outOfOrderDelivery"))
    if draft.keys["in_order"]:
        draft.take_amount("t_reordering_ms", pdcp.get("t_Reordering"), "", LONGEST_MS)
