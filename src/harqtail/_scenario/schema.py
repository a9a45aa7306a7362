"""Every scenario key, defined once.

Flags, file checks, the key reference, sweep axes and the web form are all made from ``KEYS``.
"""

from dataclasses import dataclass, field, fields
from typing import Any, Literal

from harqtail._errors import ScenarioError, shown
from harqtail._scenario.kinds import (
    Choice,
    File,
    Kind,
    Label,
    Real,
    Several,
    Slots,
    Switch,
    Text,
    Whole,
)


@dataclass(frozen=True)
class Key:
    """A key's default (None if unset), allowed values, group, help and unit.

    A ``cell_only`` key needs ``bandwidth_mhz``.
    """

    default: Any
    kind: Kind
    group: str
    help: str
    unit: str = ""
    cell_only: bool = False

    def parse(self, name: str, value: object) -> Any:
        """A value in its standard form; None stays None, which means unset."""
        if value is None:
            return None
        try:
            return self.kind.parse(value)
        except (ValueError, TypeError):
            message = f"{name} = {shown(value)} is not allowed: it must be {self.kind.allowed()}."
            raise ScenarioError(message, name) from None


def describe_default(key: Key) -> str:
    """A key's default as a user would write it."""
    if isinstance(key.default, bool):
        return str(key.default).lower()
    if isinstance(key.default, float):
        return "1/3" if key.default == 1 / 3 else f"{key.default:g}"
    return "unset" if key.default is None else str(key.default)


def _key(default: Any, kind: Kind, group: str, help: str, unit: str = "") -> Any:
    return field(default=default, metadata={"key": Key(default, kind, group, help, unit)})


def _cell(default: Any, kind: Kind, group: str, help: str, unit: str = "") -> Any:
    return field(default=default, metadata={"key": Key(default, kind, group, help, unit, True)})


MOST_DEVICES = 20_000
SCHEDULERS = ("round-robin", "proportional-fair", "earliest-deadline", "priority")

_CHANCE = Real(0, 1)
_COUNTS = Several(Whole(0, 10**15), 64)


@dataclass(frozen=True, init=False, repr=False)
class Keys:
    """The values of all keys. One that is unset, or that a rival key replaces, is None.

    So are the keys of a cell on a link, and in a cell ``resource_blocks`` unless it is given.
    """

    # fmt: off
    deadline_ms: float = _key(8.5, Real(0.001, 1e6), "target",
        "A packet that takes longer than this is a violation.", "ms")
    max_violation: float | None = _key(None, Real(1e-30, 1), "target",
        "The largest acceptable delay violation probability.")
    five_qi: int | None = _key(None, Choice((82, 83, 84, 85, 86, 87, 88, 89, 90)), "target",
        "A delay-critical class of TS 23.501. It presets max_violation, and deadline_ms to the "
        "class's delay budget less the core network's share.")
    consecutive_misses: int | None = _key(None, Whole(2, 16), "target",
        "Also estimate the chance that this many packets in a row miss the deadline: one more "
        "than the number of periods in the survival time.", "packets")
    satisfied_share: float | None = _cell(None, Real(0.01, 0.999), "target",
        "The share of the devices that must each meet max_violation, over their phases and SNRs; "
        "0.9 for 3GPP's XR capacity. Unset, the target is for all packets together.")

    packet_bytes: int = _key(100, Whole(1, 10**7), "traffic",
        "The size of each packet, with all headers.", "bytes")
    arrival_probability: float | None = _key(1 / 3, Real(1e-12, 1), "traffic",
        "The chance that a packet arrives at the start of each slot.")
    period_ms: float | None = _key(None, Real(0.001, 1e7), "traffic",
        "Periodic arrivals, this far apart. Write 60 frames a second as 1000/60.", "ms")
    offset_ms: float | Literal["worst"] | None = _key(None, Real(0, 1e7, "worst"), "traffic",
        "When the first periodic packet arrives, or a trace's time 0 falls, from the start of slot "
        '0. "worst" takes the phase with the highest DVP; unset, the answer is the average over '
        "all phases.", "ms")
    jitter_ms: float = _key(0.0, Real(0, 1e7), "traffic",
        "Each periodic packet is up to this much early or late, uniformly; at most one period.",
        "ms")
    rate_per_s: float | None = _key(None, Real(1e-6, 1e7), "traffic",
        "Poisson arrivals at this rate.", "1/s")
    arrival_trace: str | None = _key(None, File(), "traffic",
        "A capture or a table of recorded arrivals, replayed in a loop.")
    trace_column: str | None = _key(None, Label(), "traffic",
        "The name or number of the column of arrival_trace that holds the times, if several "
        'could. For a capture, the flow: "SENDER" or "SENDER to RECEIVER", with or without ports.')
    trace_unit: str | None = _key(None, Choice(("s", "ms", "us", "ns")), "traffic",
        "The unit of the times in arrival_trace, if its header does not say.")
    size_spread: float = _cell(0.0, Real(0, 1), "traffic",
        "The standard deviation of the packets' sizes, over packet_bytes. They are Gaussian, cut "
        "off at 50% and 150% of it.")
    header_bytes: int = _cell(0, Whole(0, 1000), "traffic",
        "The headers that each packet, and each part of one, adds in a transport block.", "bytes")
    reply_bytes: int | None = _cell(None, Whole(1, 10**7), "traffic",
        "The size of a round trip's reply. Unset, it is that of the request.", "bytes")
    turnaround_ms: float = _cell(0.0, Real(0, 1e5), "traffic",
        "From the delivery of a round trip's request until its reply reaches the gNB.", "ms")

    scheme: Literal["ir", "chase", "arq"] = _key("ir", Choice(("ir", "chase", "arq")),
        "retransmission",
        "How attempts combine: incremental redundancy, Chase combining, or not at all.")
    max_attempts: int | Literal["unlimited"] = _key(4, Whole(1, 64, "unlimited"),
        "retransmission", "Transmissions of a block, the first included, before it is lost.")
    processes: int | Literal["unlimited"] = _key(16, Whole(1, 4096, "unlimited"),
        "retransmission", "HARQ processes: how many blocks can await feedback at once.")
    queue_limit: int | Literal["unlimited"] = _key("unlimited", Whole(0, 100_000, "unlimited"),
        "retransmission", "Packets that can wait for their first attempt; more are lost.",
        "packets")
    decoding_slots: int | None = _key(1, Whole(0, 50_000), "retransmission",
        "From the end of a transmission until it is decoded (ζ).", "slots")
    feedback_slots: int | None = _key(2, Whole(0, 50_000), "retransmission",
        "From the first slot that can carry the feedback until the sender can act on it (δ).",
        "slots")
    nack_to_ack: float = _key(0.0, _CHANCE, "retransmission",
        "The chance that a NACK is read as an ACK, which loses the block.")
    ack_to_nack: float = _key(0.0, _CHANCE, "retransmission",
        "The chance that an ACK is read as a NACK, which costs a needless attempt.")
    harq_feedback: bool = _cell(True, Switch(), "retransmission",
        "Without it, as on satellites, a block has one attempt and keeps no process waiting.")
    repetitions: int = _key(1, Whole(1, 32), "retransmission",
        "Copies sent blindly in each attempt, in the data slots that follow its first.")

    resource_blocks: int = _key(10, Whole(1, 275), "radio",
        "Resource blocks that each transmission takes. In a cell, if given, the most in a grant.")
    mcs: int | Literal["auto"] = _key("auto", Whole(0, 28, "auto"), "radio",
        'The MCS index. "auto" is the lowest that fits the packet, and in a cell the highest that '
        "meets bler_target.")
    mcs_table: int = _key(1, Choice((1, 2, 3)), "radio",
        "The MCS table of TS 38.214: up to 64QAM, up to 256QAM, or low spectral efficiency.")
    snr_db: float = _key(10.0, Real(-50, 80), "radio", "The mean SNR at one receive antenna.", "dB")
    fading: Literal["rayleigh", "rician", "none"] = _key("rayleigh",
        Choice(("rayleigh", "rician", "none")), "radio", "The distribution of the channel gain.")
    rician_k_db: float = _key(10.0, Real(-30, 30), "radio",
        "With Rician fading, the direct path's power over the scattered power.", "dB")
    antennas: int = _key(1, Whole(1, 256), "radio",
        "Receive antennas, with independent fades and maximum-ratio combining.")
    doppler_hz: float | None = _key(None, Real(0, 1e5), "radio",
        "The largest Doppler shift of time-correlated (Jakes) fading. Unset, every attempt has "
        "a new fade.", "Hz")
    speed_kmh: float | None = _key(None, Real(0, 30_000), "radio",
        "The device's speed; with carrier_ghz it takes the place of doppler_hz. At 0, a fade lasts "
        "about a minute.", "km/h")
    carrier_ghz: float | None = _key(None, Real(0.1, 300), "radio",
        "The carrier frequency that turns speed_kmh into a Doppler shift.", "GHz")
    phy: Literal["ideal", "nr"] = _key("ideal", Choice(("ideal", "nr")), "radio",
        "The paper's idealised block, or the transport block of TS 38.214.")
    dmrs_elements: int = _key(12, Whole(0, 144), "radio",
        'With phy = "nr", the resource elements of each block that carry DMRS or other overhead.')
    implementation_gap_db: float = _key(0.0, Real(0, 30), "radio",
        'With phy = "nr", how much more SNR the real receiver needs than an ideal one.', "dB")
    bler_table: str | None = _key(None, File(), "radio",
        "A table of block error rate against SNR (CSV or Sionna JSON), in place of the "
        "finite-blocklength formula.")
    error_rates: tuple[float, ...] | None = _key(None, Several(_CHANCE, 64), "radio",
        "Measured chances that each transmission fails, given that the earlier ones did, in "
        "place of the error model. The last repeats.")
    attempt_counts: tuple[int, ...] | None = _key(None, _COUNTS, "radio",
        "Transmissions observed in each round. With failure_counts they give the error rates "
        "and an upper confidence limit on the answer.")
    failure_counts: tuple[int, ...] | None = _key(None, _COUNTS, "radio",
        "Failures observed in each round.")
    layers: int = _cell(1, Whole(1, 4), "radio",
        "MIMO layers. They multiply a transport block, and share the power and the antennas.")
    bler_target: float = _cell(0.1, Real(1e-9, 0.9), "radio",
        'With mcs = "auto", the share of first attempts that may fail.')
    snr_spread_db: float = _cell(0.0, Real(0, 30), "radio",
        "The standard deviation of the devices' mean SNRs around snr_db.", "dB")
    full_power_blocks: int | None = _cell(None, Whole(1, 275), "radio",
        "The widest uplink grant that has snr_db; a wider one spreads the same power. Unset, "
        "power is no limit.")

    link_adaptation: str = _cell("ideal", Choice(("ideal", "outer-loop", "window")), "adaptation",
        'With mcs = "auto": the MCS that meets bler_target; an offset to the SNR that each first '
        "attempt moves; or OAI's rule, which steps the MCS every 100 ms and lowers it when idle.")
    min_mcs: int = _cell(0, Whole(0, 28), "adaptation", "The lowest MCS that is chosen.")
    max_mcs: int = _cell(28, Whole(0, 28), "adaptation", "The highest MCS that is chosen.")
    idle_mcs: int = _cell(0, Whole(0, 28), "adaptation",
        "With the window rule, idleness lowers the MCS no further than this.")
    outer_loop_step_db: float = _cell(0.01, Real(1e-6, 5), "adaptation",
        "By how much a success raises the outer loop's offset.", "dB")
    outer_loop_limit_db: float = _cell(10.0, Real(0, 50), "adaptation",
        "The largest offset of the outer loop, either way.", "dB")

    scs_khz: int = _key(15, Choice((15, 30, 60, 120, 240, 480, 960)), "frame",
        "The subcarrier spacing. A slot lasts 15 / scs_khz ms.", "kHz")
    tdd_pattern: str | None = _key(None,
        Slots("[DSU]{1,1280}",
              'up to 1,280 of the letters D, S and U, such as "DDDSU" or "7D1S2U"'), "frame",
        "Downlink, special and uplink slots, from slot 0 on. Unset, the link is FDD.")
    special_slot: str = _key("10:2:2",
        Text(r"[0-9]{1,2}(:[0-9]{1,2}){2}(,[0-9]{1,2}(:[0-9]{1,2}){2}){0,7}",
             'downlink:guard:uplink symbols, such as "10:2:2", or one such for each S'), "frame",
        "The symbols of a special slot. Separate with commas if the pattern's S slots differ.")
    min_data_symbols: int = _key(7, Whole(1, 14), "frame",
        "A special slot carries data if it has this many symbols in the data's direction. A link "
        "then spreads its block over more resource blocks, and a cell sends less.", "symbols")
    special_slot_uplink: bool = _cell(True, Switch(), "frame",
        "Whether the gNB uses a special slot's uplink symbols, for data, feedback or requests.")
    direction: Literal["uplink", "downlink", "round-trip"] = _key("uplink",
        Choice(("uplink", "downlink", "round-trip")), "frame",
        "The direction of the data. A round trip, in a cell, goes up and its reply comes down.")
    mini_slot_symbols: int | None = _key(None, Choice((2, 4, 7)), "frame",
        "Send in mini-slots of this length. Unset, a transmission takes the slot.", "symbols")
    control_period_slots: int | None = _key(None, Whole(2, 1280), "frame",
        "The last of every this many slots that could carry data is kept for control.", "slots")
    access: Literal["configured", "dynamic"] = _key("configured",
        Choice(("configured", "dynamic")), "frame",
        "A standing grant, or uplink grants that follow scheduling requests and buffer reports.")
    sr_period_ms: float | None = _key(None, Real(0.001, 1000), "frame",
        "With dynamic access, the time between scheduling request occasions; 10 if unset.", "ms")
    grant_delay_slots: int | None = _key(None, Whole(1, 50_000), "frame",
        "With dynamic access, the least time from a request or report to the slot it earns. "
        "Unset, it is as long as the wait for a retransmission.", "slots")
    grant_period_ms: float | None = _key(None, Real(0.001, 640), "frame",
        "With configured access, the time between grants for new blocks. Unset, every data slot "
        "is granted.", "ms")

    ue_capability: int | None = _key(None, Choice((1, 2)), "timing",
        "The UE processing capability (N1 and N2 of TS 38.214). Setting this or any of the next "
        "six keys replaces decoding_slots and feedback_slots; it is then 1 if unset.")
    additional_dmrs: bool | None = _key(None, Switch(), "timing",
        "Whether the downlink has additional DMRS symbols, which lengthen N1. Unset, it has them "
        "with ue_capability 1, as in OAI and srsRAN, and not with 2.")
    min_k1: int | None = _key(None, Whole(0, 127), "timing",
        "The fewest slots from downlink data to its feedback; 0 if unset.", "slots")
    min_k2: int | None = _key(None, Whole(0, 128), "timing",
        "The fewest slots from a grant to its uplink data; 0 if unset.", "slots")
    gnb_processing_ms: float | None = _key(None, Real(0, 100), "timing",
        "From the end of an uplink transmission until the gNB has decoded it and can answer; "
        "one slot if unset.", "ms")
    gnb_lead_slots: int | None = _key(None, Whole(0, 100), "timing",
        "How far ahead of the air the gNB schedules. New downlink data waits this long, and no "
        "answer comes sooner, however quickly the gNB decodes; 0 if unset.", "slots")
    radio_lead_slots: int | None = _cell(0, Whole(0, 50), "timing",
        "What the radio's own buffers add to gnb_lead_slots.", "slots")
    propagation_ms: float = _key(0.0, Real(0, 1000), "timing",
        "The one-way propagation delay between UE and gNB.", "ms")
    extra_delay_ms: float = _key(0.0, Real(0, 1e5), "timing",
        "A fixed delay that each packet suffers once, such as encoding or the core network.", "ms")

    bandwidth_mhz: float | None = _key(None, Real(1, 2000), "cell",
        "The carrier's bandwidth. Setting it makes the scenario a cell.", "MHz")
    stack: Literal["oai", "srsran"] | None = _cell(None, Choice(("oai", "srsran")), "cell",
        "Presets other keys to how OpenAirInterface or the srsRAN Project behaves by default.")
    stack_version: float | None = _cell(None, Real(0, 9999), "cell",
        "The stack's release, such as 2.2 or 25.04. Unset, it is the newest.")
    cell_blocks: int | None = _cell(None, Whole(1, 275), "cell",
        "The resource blocks that the devices share. Unset, those of TS 38.101 for the bandwidth.")
    devices: int = _cell(1, Whole(1, MOST_DEVICES), "cell",
        "How many devices there are, each with this traffic.")
    grants_per_slot: int = _cell(16, Whole(1, 1024), "cell",
        "The most devices that a slot or mini-slot serves each way, besides configured grants.")
    scheduler: str = _cell("round-robin", Choice(SCHEDULERS), "cell",
        "The order in which devices with new data are served.")
    priority: int | None = _cell(None, Whole(0, 1000), "cell",
        'With scheduler = "priority", lower numbers go first. Unset, a flow goes last.')
    slot_share: str = _cell("whole", Choice(("whole", "equal", "quarter")), "cell",
        "What a device may take of a slot: all that it needs, an equal share, or as in srsRAN the "
        "share of a quarter of the waiting devices, counted from 1 to 8.")
    requests_first: bool = _cell(False, Switch(), "cell",
        "Whether a device that has asked for a grant goes before those that the scheduler ranks.")

    first_grant_bytes: int | None = _cell(512, Whole(1, 10**6), "grants",
        "With dynamic access, the size of a grant for which the gNB has no buffer report.", "bytes")
    first_grant_blocks: int | None = _cell(None, Whole(1, 275), "grants",
        "The same in resource blocks, in place of first_grant_bytes.")
    first_grant_mcs: int | None = _cell(None, Whole(0, 28), "grants",
        "The highest MCS of such a grant.")
    min_grant_blocks: int = _cell(1, Whole(1, 275), "grants",
        "With dynamic access, the fewest resource blocks in any uplink grant.")
    request_slot: str = _cell("full", Choice(("full", "first")), "grants",
        "Whether requests go in the slots with the most uplink symbols, or the first with any.")
    idle_grant_ms: float | None = _cell(None, Real(0.001, 1e5), "grants",
        "A device that has had no grant for this long gets one without asking.", "ms")
    sr_prohibit_ms: float = _cell(0.0, Real(0, 1e4), "grants",
        "The least time between two scheduling requests for the same data.", "ms")
    bsr_period_ms: float | None = _cell(None, Real(0.001, 1e5), "grants",
        "The periodic buffer report timer. Unset, every transport block has a report.", "ms")
    bsr_retx_ms: float = _cell(80.0, Real(1, 1e5), "grants",
        "A device that has data, and no grant for this long, asks again.", "ms")
    bsr_margin: int = _cell(0, Whole(0, 8), "grants",
        "The gNB reads a buffer report as this many levels higher than it is.")
    bsr_delay_ms: float = _cell(0.0, Real(0, 100), "grants",
        "How much later than a request in the same slot a buffer report reaches the scheduler.",
        "ms")
    request_loss: float = _cell(0.0, Real(0, 0.99), "grants",
        "The chance that the gNB misses a scheduling request.")
    grant_loss: float = _cell(0.0, Real(0, 0.99), "grants",
        "The chance that a device misses a grant, in either direction, which wastes the attempt.")

    rlc: Literal["um", "am"] = _cell("um", Choice(("um", "am")), "layer 2",
        "The RLC mode: unacknowledged, or acknowledged, which sends again what HARQ has lost.")
    t_reassembly_ms: float | None = _cell(None, Real(0, 1e5), "layer 2",
        "How long RLC waits for a gap to fill. Unset, 20 ms if acknowledged, and else for ever.",
        "ms")
    t_status_prohibit_ms: float = _cell(10.0, Real(0, 1e5), "layer 2",
        "The least time between two status reports.", "ms")
    t_poll_retransmit_ms: float = _cell(45.0, Real(1, 1e5), "layer 2",
        "How long the sender waits for the answer to a poll.", "ms")
    poll_packets: int | Literal["unlimited"] = _cell(16, Whole(1, 10**6, "unlimited"), "layer 2",
        "The sender polls after this many packets or parts, and whenever its buffer empties.")
    in_order: bool = _cell(False, Switch(), "layer 2",
        "Whether PDCP holds a packet until the earlier ones are delivered.")
    t_reordering_ms: float = _cell(100.0, Real(0, 1e5), "layer 2",
        "With in_order, how long PDCP waits for a missing packet, which is dropped if it then "
        "comes.", "ms")
    discard_ms: float | None = _cell(None, Real(0.001, 1e6), "layer 2",
        "A packet of which nothing is sent within this time is dropped.", "ms")
    drx_cycle_ms: float | None = _cell(None, Real(1, 20_000), "layer 2",
        "The cycle of connected DRX. Unset, a device always listens.", "ms")
    drx_on_ms: float = _cell(10.0, Real(0.03, 20_000), "layer 2",
        "How long a device listens at the start of each cycle.", "ms")
    drx_inactivity_ms: float = _cell(0.0, Real(0, 20_000), "layer 2",
        "How long it goes on listening after a grant for new data.", "ms")
    drx_retransmission_ms: float | None = _cell(None, Real(0, 20_000), "layer 2",
        "How long it listens for a retransmission that is due. Unset, until that comes.", "ms")
    # fmt: on


KEYS: dict[str, Key] = {item.name: item.metadata["key"] for item in fields(Keys)}
