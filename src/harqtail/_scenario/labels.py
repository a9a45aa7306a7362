"""Each key and setting in a few words, for a form or a short help. The unit is the key's own."""

# fmt: off
LABELS = {
    "deadline_ms": "Deadline", "max_violation": "Share that may be late", "five_qi": "5QI",
    "consecutive_misses": "Misses in a row", "satisfied_share": "Share of devices to satisfy",

    "packet_bytes": "Packet size", "arrival_probability": "Arrival chance in a slot",
    "period_ms": "Packet period", "offset_ms": "Phase in the frame", "jitter_ms": "Jitter",
    "rate_per_s": "Poisson packet rate", "arrival_trace": "Arrival trace",
    "trace_column": "Trace column or flow", "trace_unit": "Trace time unit",
    "size_spread": "Spread of sizes", "header_bytes": "Headers", "reply_bytes": "Reply size",
    "turnaround_ms": "Server turnaround",

    "scheme": "HARQ combining", "max_attempts": "Most attempts", "processes": "HARQ processes",
    "queue_limit": "Queue limit", "decoding_slots": "Decoding time",
    "feedback_slots": "Feedback time", "nack_to_ack": "NACK read as ACK",
    "ack_to_nack": "ACK read as NACK", "harq_feedback": "HARQ feedback",
    "repetitions": "Blind repetitions",

    "resource_blocks": "Resource blocks", "mcs": "MCS", "mcs_table": "MCS table", "snr_db": "SNR",
    "fading": "Fading", "rician_k_db": "Rician K factor", "antennas": "Receive antennas",
    "doppler_hz": "Doppler shift", "speed_kmh": "Speed", "carrier_ghz": "Carrier frequency",
    "phy": "Transport block model", "dmrs_elements": "DMRS elements",
    "implementation_gap_db": "Receiver gap", "bler_table": "Error rate table",
    "error_rates": "Measured error rates", "attempt_counts": "Counted attempts",
    "failure_counts": "Counted failures", "layers": "MIMO layers", "bler_target": "BLER target",
    "snr_spread_db": "Spread of SNRs", "full_power_blocks": "Widest grant at full power",

    "link_adaptation": "Link adaptation", "min_mcs": "Lowest MCS", "max_mcs": "Highest MCS",
    "idle_mcs": "MCS when idle", "outer_loop_step_db": "Outer loop step",
    "outer_loop_limit_db": "Outer loop limit",

    "scs_khz": "Subcarrier spacing", "tdd_pattern": "TDD pattern", "special_slot": "Special slot",
    "min_data_symbols": "Fewest data symbols", "special_slot_uplink": "Uplink in special slots",
    "direction": "Direction", "mini_slot_symbols": "Mini-slot length",
    "control_period_slots": "Control slot period", "access": "Uplink grants",
    "sr_period_ms": "Request period", "grant_delay_slots": "Request to grant",
    "grant_period_ms": "Configured grant period",

    "ue_capability": "UE processing capability", "additional_dmrs": "Additional DMRS",
    "min_k1": "Least K1", "min_k2": "Least K2", "gnb_processing_ms": "gNB decoding time",
    "gnb_lead_slots": "gNB scheduling lead", "radio_lead_slots": "Radio lead",
    "propagation_ms": "Propagation, one way", "extra_delay_ms": "Fixed extra delay",

    "bandwidth_mhz": "Cell bandwidth", "stack": "gNB software", "stack_version": "Its release",
    "cell_blocks": "Cell's resource blocks", "devices": "Devices",
    "grants_per_slot": "Grants in a slot", "scheduler": "Scheduler", "priority": "Priority",
    "slot_share": "Share of a slot", "requests_first": "Requests go first",

    "first_grant_bytes": "First grant", "first_grant_blocks": "First grant, resource blocks",
    "first_grant_mcs": "First grant's MCS", "min_grant_blocks": "Least grant, resource blocks",
    "request_slot": "Slot for requests", "idle_grant_ms": "Grant when idle for",
    "sr_prohibit_ms": "Request prohibit timer", "bsr_period_ms": "Buffer report period",
    "bsr_retx_ms": "Buffer report retry", "bsr_margin": "Buffer report margin",
    "bsr_delay_ms": "Buffer report delay", "request_loss": "Lost requests",
    "grant_loss": "Lost grants",

    "rlc": "RLC mode", "t_reassembly_ms": "Reassembly timer",
    "t_status_prohibit_ms": "Status prohibit timer", "t_poll_retransmit_ms": "Poll timer",
    "poll_packets": "Packets between polls", "in_order": "In-order delivery",
    "t_reordering_ms": "Reordering timer", "discard_ms": "Discard timer",
    "drx_cycle_ms": "DRX cycle", "drx_on_ms": "DRX on duration",
    "drx_inactivity_ms": "DRX inactivity timer", "drx_retransmission_ms": "DRX retry timer",

    "method": "Method", "seed": "Random seed", "precision": "Precision",
    "packets": "Packets to simulate", "time_limit_s": "Time limit",
}
# fmt: on

GROUPS = {
    "target": "Target",
    "traffic": "Traffic",
    "retransmission": "HARQ",
    "radio": "Radio",
    "adaptation": "Link adaptation",
    "frame": "Frame and access",
    "timing": "Processing times",
    "cell": "Cell and scheduler",
    "grants": "Requests and grants",
    "layer 2": "RLC, PDCP and DRX",
    "method": "Method",
}
