"""What only a cell has, from srsRAN: bandwidth, scheduler, link adaptation, DRX and bearers."""

from harqtail._importers.config import Config
from harqtail._importers.draft import LONGEST_MS, Draft

_TABLES = {"qam64": 1, "qam256": 2, "qam64lowse": 3}
_DEFAULT_FIVE_QI = 9
_DB_PER_CQI = 2


def apply(config: Config, cell: Config, channel: Config, draft: Draft) -> None:
    """Set the keys of a direction, whose ``channel`` is the group pusch or pdsch."""
    width = cell.get("channel_bandwidth_MHz")
    note = draft.origin(width, "channel_bandwidth_MHz")
    draft.set("bandwidth_mhz", width.number(1, 2000) if width else 20, note)
    draft.take_whole("antennas", cell.get(f"nof_antennas_{'ul' if draft.uplink else 'dl'}"), 1, 256)
    if config.has("ru_ofh"):
        draft.set("radio_lead_slots", 0, f"{config.files} has ru_ofh, and so no SDR's buffers")
    limit = channel.get("max_puschs_per_slot" if draft.uplink else "max_pdschs_per_slot")
    draft.take_whole("grants_per_slot", limit, 1, 1024)
    if cell.group("scheduler").group("policy").has("rr_sched"):
        draft.set("scheduler", "round-robin", f"read from {cell.files}: rr_sched")
    _adaptation(channel, draft)
    _drx(cell.group("drx"), draft)
    _bearer(config.groups("qos"), draft)
    if draft.uplink:
        mac = cell.group("mac_cell_group")
        reports = mac.group("bsr_cfg")
        draft.take_amount("bsr_period_ms", reports.get("periodic_bsr_timer"), "", LONGEST_MS)
        draft.take_amount("bsr_retx_ms", reports.get("retx_bsr_timer"), "", LONGEST_MS)
        draft.take_amount("sr_prohibit_ms", mac.group("sr_cfg").get("sr_prohibit_timer"), "", None)


def _adaptation(channel: Config, draft: Draft) -> None:
    if table := channel.get("mcs_table"):
        if table.text.lower() not in _TABLES:
            raise table.refusal("qam64, qam256 or qam64lowse")
        draft.set("mcs_table", _TABLES[table.text.lower()], f"read from {table}")
    draft.take_whole("min_mcs", channel.get("min_ue_mcs"), 0, 28)
    draft.take_whole("max_mcs", channel.get("max_ue_mcs"), 0, 28)
    if target := channel.get("olla_target_bler"):
        draft.set("bler_target", max(target.number(0, 0.9), 1e-9), f"read from {target}")
    unit, scale = ("snr", 1) if draft.uplink else ("cqi", _DB_PER_CQI)
    if step := channel.get(f"olla_{unit}_inc_step"):
        if size := step.number(0, 1):
            draft.set("outer_loop_step_db", max(size * scale, 1e-6), f"read from {step}")
        else:
            draft.set("link_adaptation", "ideal", f"read from {step}: at 0 there is no outer loop")
    if most := channel.get(f"olla_max_{unit}_offset"):
        draft.set("outer_loop_limit_db", most.number(0, 25) * scale, f"read from {most}")


def _drx(drx: Config, draft: Draft) -> None:
    if not ((cycle := drx.get("long_cycle")) and cycle.on):
        return
    draft.take_amount("drx_cycle_ms", cycle, "", None)
    draft.take_amount("drx_on_ms", drx.get("on_duration_timer"), "", None)
    draft.take_amount("drx_inactivity_ms", drx.get("inactivity_timer"), "", None)
    timers = [drx.get(f"retx_timer_{side}") for side in ("dl", "ul")]
    slots = min(timer.whole(0, 320) if timer else 0 for timer in timers)
    note = f"{draft.origin(timers[0] or timers[1], 'retx_timer_dl')}: the shorter of both ways"
    draft.set("drx_retransmission_ms", slots * 15 / draft.keys["scs_khz"], note)


def _bearer(classes: list[Config], draft: Draft) -> None:
    """The class of ``five_qi``, or else the default one, or else the first."""
    if not classes:
        return
    named = {found.whole(0, 255): own for own in classes if (found := own.get("five_qi"))}
    wanted = draft.five_qi or _DEFAULT_FIVE_QI
    if wanted not in named:
        draft.warnings.append(f"{classes[0].files}: qos has no 5QI {wanted}; its first was read.")
    bearer = named.get(wanted, classes[0])
    rlc, pdcp = bearer.group("rlc"), bearer.group("pdcp")
    if mode := rlc.get("mode"):
        if (name := mode.text.lower()) not in ("am", "um-bidir"):
            raise mode.refusal("am or um-bidir")
        draft.set("rlc", name[:2], f"read from {mode}")
        timers = rlc.group(name).group("tx") + rlc.group(name).group("rx")
        for timer in ("t-reassembly", "t-status-prohibit", "t-poll-retransmit"):
            draft.take_amount(f"{timer.replace('-', '_')}_ms", timers.get(timer), "", LONGEST_MS)
        draft.take_amount("poll_packets", timers.get("poll-pdu"), "", "unlimited")
    draft.take_amount("discard_ms", pdcp.group("tx").get("discard_timer"), "", None)
    if (loose := pdcp.group("rx").get("out_of_order_delivery")) and loose.on:
        draft.set("in_order", False, f"read from {loose}")
    else:
        draft.take_amount("t_reordering_ms", pdcp.group("rx").get("t_reordering"), "", LONGEST_MS)
