"""What engineers call the keys, where the spelling gives no clue."""

_WORDS = {
    "resource_blocks cell_blocks": "prb prbs rb rbs nrb n_prb n_rb num_prb num_prbs nof_prb blocks",
    "error_rates bler_target": "bler per error_rate block_error_rate target_bler",
    "devices": "ue ues users num_ues n_ues nof_ues clients terminals vehicles",
    "snr_db": "snr sinr sinr_db sinr_dbs",
    "deadline_ms": "latency latency_ms delay delay_ms pdb pdb_ms budget deadline",
    "max_violation": "target reliability dvp epsilon violation",
    "five_qi": "5qi fiveqi qci qos",
    "packet_bytes": "size bytes payload packet_size payload_bytes mtu",
    "period_ms rate_per_s": "interval interval_ms cycle cycle_ms rate pps fps bitrate mbps kbps",
    "scs_khz": "scs mu numerology spacing",
    "bandwidth_mhz": "bw mhz bandwidth channel_bandwidth",
    "carrier_ghz": "fc frequency freq band",
    "tdd_pattern": "tdd pattern duplex frame",
    "max_attempts": "retx max_retx retransmissions retries rounds harq_rounds harq",
    "processes": "harq_processes nof_harqs",
    "min_k1": "k1",
    "min_k2": "k2",
    "sr_period_ms": "sr sr_period",
    "grant_period_ms access": "cg sps configured_grant grant_free",
    "speed_kmh": "speed velocity mobility",
    "layers antennas": "mimo rank",
    "mcs mcs_table": "modulation qam cqi",
    "propagation_ms": "distance rtt",
}
MEANINGS = {word: keys.split() for keys, words in _WORDS.items() for word in words.split()}
