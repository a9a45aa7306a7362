"""What srsRAN lets one change.

The limits are those of ``du_high_config_cli11_schema.cpp``, ``du_high_config_validator.cpp`` and
``du_cell_config_validation.cpp``. K1 and K2 stop at 2, as in its ``low_latency.yml``.
"""

from typing import Any

from harqtail._importers.config import Config
from harqtail._importers.draft import Draft
from harqtail._importers.editing import plain, put
from harqtail._importers.srsran_config import cell_of
from harqtail._scenario.releases import release_of
from harqtail._studies.tune import generic
from harqtail._studies.tune.levers import (
    RLC_TIMERS,
    Ground,
    Lever,
    Option,
    Toolbox,
    Values,
    is_multiple,
    keeps_access,
    lower,
    patterns,
    special_split,
)

_REQUEST_MS = (1, 2, 2.5, 4, 5, 8, 10, 16, 20, 40, 80)
_REQUEST_SLOTS = {
    15: (1, 2, 4, 5, 8, 10, 16, 20, 40, 80),
    30: (1, 2, 4, 8, 10, 16, 20, 40, 80, 160),
    60: (1, 2, 4, 8, 16, 20, 40, 80, 160, 320),
    120: (1, 2, 4, 8, 16, 40, 80, 160, 320, 640),
}
_FIRST_OCUDU = (26, 0)
_TIMERS = {
    "t_poll_retransmit_ms": ("tx", "t-poll-retransmit"),
    "t_reassembly_ms": ("rx", "t-reassembly"),
}


def toolbox(ground: Ground, config: Config) -> Toolbox:
    """The levers, given the configuration if there is one."""
    now, cell = ground.first, cell_of(config)
    gaps = max(now.min_k1 or 0, now.min_k2 or 0)
    own = {"cell_cfg.pucch.min_k1": now.min_k1 or 0, "cell_cfg.pusch.min_k2": now.min_k2 or 0}
    shorter = tuple(_gaps(own, slots) for slots in (3, 2) if slots < gaps)
    levers = [
        Lever("cell_cfg.pusch.min_k2, pucch.min_k1", "K1 and K2", gaps, shorter),
        lower("expert_phy.max_proc_delay", "lead", now.gnb_lead_slots or 0, (4, 3, 2, 1),
              ["gnb_lead_slots"], "host_slots"),
    ]  # fmt: skip
    lacking = ["A first grant is always 512 bytes, and srsRAN gives none unasked."] * bool(
        ground.asks
    )
    if cell.group("tdd_ul_dl_cfg").has("pattern2") or cell.group("tdd_ul_dl_cfg").has("pattern1"):
        lacking.append("An overlay cannot take pattern1 or pattern2 away, so the pattern stays.")
    elif now.tdd_pattern:
        levers.append(_patterns(ground, cell))
    if asks := ground.asks:
        slots = _REQUEST_SLOTS.get(now.scs_khz, ())
        periods = [ms for ms in _REQUEST_MS if ms / ground.slot_ms in slots]
        levers += [
            lower("cell_cfg.pucch.sr_period_ms", "request period", asks.sr_period_ms or 20, periods,
                  ["uplink.sr_period_ms"], "request_occasions"),
            lower("cell_cfg.mac_cell_group.bsr_cfg.periodic_bsr_timer", "buffer report timer",
                  asks.bsr_period_ms or 0, (1,), ["uplink.bsr_period_ms"]),
        ]  # fmt: skip
    if ground.uplink in ground.legs:
        if release_of(now.stack_version or 0) >= _FIRST_OCUDU or cell.has("cg"):
            name = "cell_cfg.cg.periodicity_slots"
            levers.append(generic.grants(ground, name, lambda ms: round(ms / ground.slot_ms)))
        else:
            lacking.append("Configured grants need OCUDU; for that, set stack_version to 26.")
    for leg in ground.adapting:
        name = f"cell_cfg.{'pusch' if leg.direction == 'uplink' else 'pdsch'}.olla_target_bler"
        keys = [f"{leg.direction}.bler_target"]
        levers.append(lower(name, "error target", leg.bler_target, (0.01, 0.001), keys))
    if now.rlc == "am":
        for key, (side, timer) in _TIMERS.items():
            name = f"qos.rlc.am.{side}.{timer}"
            levers.append(lower(name, "RLC timer", getattr(now, key), RLC_TIMERS[key], [key]))

    def allows(values: Values) -> bool:
        if not ground.asks or values.keys().isdisjoint(("tdd_pattern", "uplink.sr_period_ms")):
            return generic.allows(ground, values)
        period = values.get("uplink.sr_period_ms", ground.asks.sr_period_ms)
        pattern = values.get("tdd_pattern", now.tdd_pattern)
        return is_multiple(period, pattern, ground.slot_ms) and generic.allows(ground, values)

    return Toolbox(tuple(levers), tuple(lacking), allows)


def _gaps(now: dict[str, int], slots: int) -> Option:
    """K1 may not be shorter than K2."""
    settings = {name: min(own, slots) for name, own in now.items()}
    keys = {name.rpartition(".")[2]: value for name, value in settings.items()}
    return Option(slots, settings, keys, {"modem_slots": max(now.values()) - slots})


def _patterns(ground: Ground, cell: Config) -> Lever:
    now, split = ground.first, special_split(ground.first, "8:6:0")
    index, reports = (
        cell.group("prach").get("prach_config_index"),
        cell.group("csi").get("csi_rs_period"),
    )
    fixed = index.whole(0, 262) if index else None
    periods_ms = [reports.number(1, 1e4) if reports else 20]
    if sounding := cell.group("srs").get("srs_period_ms"):
        periods_ms.append(sounding.number(0, 1e4))

    def written(pattern: str) -> Values | None:
        whole_ms = int(len(pattern) * ground.slot_ms)  # as the validator rounds it
        fits = all(is_multiple(ms, pattern, ground.slot_ms) for ms in periods_ms)
        if not (whole_ms and fits and keeps_access(now.tdd_pattern or "", pattern, fixed)):
            return None
        down, _, up = map(int, split.split(":"))
        values = {
            "dl_ul_tx_period": len(pattern),
            "nof_dl_slots": pattern.count("D"),
            "nof_dl_symbols": down,
            "nof_ul_slots": pattern.count("U"),
            "nof_ul_symbols": up,
        }
        return {f"cell_cfg.tdd_ul_dl_cfg.{name}": value for name, value in values.items()}

    return patterns("cell_cfg.tdd_ul_dl_cfg", now, split, written)


def completed(settings: Values, ground: Ground, config: Config) -> dict[str, Any]:
    """The settings as an overlay needs them. A list replaces the base file's, so it is repeated."""
    found = {name: value for name, value in settings.items() if not name.startswith("qos.")}
    if len(found) < len(settings):
        classes = config.groups("qos")
        listed = [plain(own.layers[0][1]) for own in classes] or [_default_class(ground)]
        used = Draft("uplink", [], ground.first.five_qi).bearer(classes, "five_qi")
        put(listed[classes.index(used) if classes else 0], settings, "qos.")
        found["qos"] = listed
    if cells := [plain(own.layers[0][1]) for own in config.groups("cells")]:
        clash = any(
            name.split(".")[1] in cells[0] for name in found if name.startswith("cell_cfg.")
        )
        if clash:  # an entry of cells beats cell_cfg
            put(cells[0], found, "cell_cfg.")
            found["cells"] = cells
    return found


def _default_class(ground: Ground) -> dict[str, Any]:
    """srsRAN's own class for 5QI 9, in full, since a list leaves no defaults."""
    now = ground.first
    polls = -1 if now.poll_packets == "unlimited" else now.poll_packets
    sender = {
        "sn": 18,
        "t-poll-retransmit": round(now.t_poll_retransmit_ms),
        "max-retx-threshold": 32,
    }
    receiver = {"sn": 18, "t-reassembly": round(now.t_reassembly_ms or 20)}
    return {
        "five_qi": now.five_qi or 9,
        "rlc": {
            "mode": "am",
            "am": {
                "tx": sender | {"poll-pdu": polls, "poll-byte": -1},
                "rx": receiver | {"t-status-prohibit": round(now.t_status_prohibit_ms)},
            },
        },
        "pdcp": {
            "tx": {"sn": 18, "discard_timer": -1, "status_report_required": False},
            "rx": {
                "sn": 18,
                "t_reordering": round(now.t_reordering_ms),
                "out_of_order_delivery": False,
            },
        },
        "f1u_du": {"backoff_timer": 10},
        "f1u_cu_up": {"backoff_timer": 10},
    }
