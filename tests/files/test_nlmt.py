"""The one-way delays of KTH's fork of irtt."""

import json

import pytest
from saved import ENCODINGS, FAULTS, saved

from harqtail import ScenarioError
from harqtail._files.delays import read_delays

JSON = (FAULTS / "irtt_one_way.json").read_text()
TEXT = (FAULTS / "nlmt_server.txt").read_text()


def server_file(*delays_ms):
    """None is a packet that did not arrive, and "?" one that had no wall clock."""
    trips = [
        {
            "seqno": n,
            "timestamps": {"server": {"receive": {"monotonic": 5} if delay else {}, "send": {}}},
            "delay": {"send": delay * 10**6} if isinstance(delay, int) else {},
        }
        for n, delay in enumerate(delays_ms)
    ]
    return json.dumps({"version": {"nlmt": "0.10.4"}, "oneway_trips": trips}, indent=4)


def read(folder, text, column=None):
    return read_delays(saved(folder, text), column, None)


@pytest.mark.parametrize(
    ("text", "delays", "loss"),
    [
        (JSON, [11, 13, 17], 0),
        (f"// hall 1\n```json\n{JSON}```\n", [11, 13, 17], 0),
        (server_file(11, 13, 17, None), [11, 13, 17], 0),
        (server_file(None, 11, None, 17, None), [11, 17], 0.5),
        (server_file(11, None, 17), [11, 17], 1 / 3),
        (TEXT, [11, 0.9, 17, 13], 0.2),
        (TEXT + TEXT.replace(":4000", ":4001"), [11, 0.9, 17, 13] * 2, 0.2),
    ],
)
def test_one_way_delays(tmp_path, text, delays, loss):
    for encode in ENCODINGS.values():
        measured = read(tmp_path, encode(text))
        assert measured.in_order_ms == pytest.approx(delays)
        assert measured.loss == pytest.approx(loss)
        assert (measured.round_trip, measured.warnings) == (False, ())
    assert read(tmp_path, text, "sd").packets == measured.packets


def test_a_packet_with_no_delay_is_not_lost(tmp_path):
    measured = read(tmp_path, server_file(11, "?", None))
    assert (measured.loss, "skipped 1 packets" in measured.warnings[0]) == (0, True)


def test_clients_that_take_turns(tmp_path):
    lines = TEXT.splitlines(True)
    both = [line + line.replace("10.0.0.2", "[::1]") * ("seq=3" not in line) for line in lines]
    measured = read(tmp_path, "".join(both))
    assert (measured.packets, measured.loss) == (8, 1 / 8)
    assert "10.0.0.2, ::1 were pooled" in measured.warnings[0]


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        (JSON, "rtt", "no column 'rtt'"),
        (server_file(None), None, "no delay of a delivered packet"),
        ('{"config": {"params": {"trip_mode": "oneway"}}, "round_trips": []}', None, "server's"),
    ],
)
def test_refusals(tmp_path, text, column, cause):
    with pytest.raises(ScenarioError, match=cause):
        read(tmp_path, text, column)
