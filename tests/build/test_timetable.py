"""Frames, timing and grants, against times worked out by hand for a lone packet."""

import pytest

from harqtail import Scenario, ScenarioError, analyze
from harqtail._build.timetable import schedule

NR = {"scs_khz": 30, "ue_capability": 1}
DDDSU = {**NR, "tdd_pattern": "dddsu"}
DOWN = {"direction": "downlink"}


def delay_ms(attempt, **keys):
    """The delay of a lone packet that succeeds at exactly this attempt."""
    rates = [1] * (attempt - 1) * keys.get("repetitions", 1) + [0]
    link = Scenario(**{"period_ms": 6000, "offset_ms": 0, "error_rates": rates, **keys})
    result = analyze(link, packets=200 if link.access == "dynamic" else None)
    return sum(result.breakdown_ms.values())


@pytest.mark.parametrize(
    ("keys", "first", "second"),
    [
        ({}, 2, 6),
        ({"decoding_slots": 4}, 5, 12),
        ({"scs_khz": 960}, 2 / 64, 6 / 64),
        ({"extra_delay_ms": 0.3}, 2.3, 6.3),
        # The round trip is 4 + 25.77 slots, so the second attempt goes in slot 30.
        ({"propagation_ms": 12.885, "processes": 32}, 14.885, 44.885),
        # Sent in slot 4 and decoded by 6, a D slot; feedback is due in 8, and the next U is 9.
        ({"tdd_pattern": "DDDDU"}, 6, 11),
        # Decoded by 2; the first uplink symbols are in the S of slot 3; due in 5.
        ({"tdd_pattern": "DDDSU", **DOWN}, 2, 7),
        ({"tdd_pattern": "DDDSU", "special_slot": "12:2:0", **DOWN}, 2, 8),
        ({"tdd_pattern": "DDDSU", "offset_ms": 3, **DOWN}, 2, 9),
        ({"tdd_pattern": "DDDSU", "offset_ms": 3, "min_data_symbols": 11, **DOWN}, 4, 9),
        ({"tdd_pattern": "DSU", "special_slot": "3:2:9"}, 3, 7),
        # The gNB decodes in slot 5 and grants in 6; N2 is 12 symbols, and the next U is 9.
        (DDDSU, 3, 5.5),
        ({**DDDSU, "min_k2": 4}, 3, 8),
        ({**DDDSU, "gnb_processing_ms": 2}, 4.5, 9.5),
        ({**DDDSU, "gnb_lead_slots": 6, "min_k2": 6}, 3, 10.5),
        # N1 is 10 symbols, so the PUCCH ends slot 1; the gNB takes slot 2.
        ({**NR, **DOWN, "additional_dmrs": False}, 24 / 28, 66 / 28),
        ({**NR, **DOWN, "additional_dmrs": False, "min_k1": 4}, 24 / 28, 108 / 28),
        # With additional DMRS it is 13, too late for the PUCCH of slot 1.
        ({**NR, **DOWN}, 27 / 28, 83 / 28),
        ({**NR, **DOWN, "ue_capability": 2, "additional_dmrs": True}, 27 / 28, 83 / 28),
        # Four symbols add three to N1: ready at 17, a PUCCH in 20 and 21, and the gNB ready at 36.
        ({**NR, **DOWN, "additional_dmrs": False, "mini_slot_symbols": 4}, 17 / 28, 53 / 28),
        # Scheduled for slot 4; the PUCCH ends slot 6, and the gNB acts on it for slot 11.
        ({**NR, **DOWN, "gnb_lead_slots": 4}, 83 / 28, 181 / 28),
        # N1 is 4.5 symbols: the PUCCH takes symbols 8 and 9, and the gNB is ready at 17.
        (
            {**NR, **DOWN, "ue_capability": 2, "mini_slot_symbols": 2, "gnb_processing_ms": 0.25},
            6.5 / 28,
            24.5 / 28,
        ),
        ({"mini_slot_symbols": 7}, 1.5, 5),
        # Three mini-slots of 4 fit a slot, so a packet at symbol 9 waits for the next slot.
        ({"mini_slot_symbols": 4, "offset_ms": 9 / 14}, 23 / 14, 69 / 14),
        ({"control_period_slots": 5}, 2, 7),
        ({"repetitions": 2}, 3, 8),
        ({"repetitions": 4, "offset_ms": 1}, 5, 12),
        # The grant's copies take slots 10 to 13, and the retransmission would run into slot 20.
        ({"repetitions": 4, "grant_period_ms": 10, "offset_ms": 1}, 14, 28),
        ({"grant_period_ms": 4, "offset_ms": 1}, 5, 10),
        # The request goes in slot 10, and earns slot 14.
        ({"access": "dynamic", "offset_ms": 1}, 15, 19),
        ({"access": "dynamic", "sr_period_ms": 5, "grant_delay_slots": 7}, 9, 13),
        # The request takes symbols 7 to 13 and is decoded by slot 2, so slot 4 is granted.
        ({"access": "dynamic", "sr_period_ms": 0.5, "offset_ms": 0.25}, 5.75, 9.75),
        # Symbols 2 and 3 ask; the gNB is ready at 18 and grants there; N2 ends at 29, so 30 sends.
        (
            {"access": "dynamic", "sr_period_ms": "1/7", "offset_ms": 0.1, "ue_capability": 1}
            | {"mini_slot_symbols": 2, "resource_blocks": 50},
            46 / 14 - 0.1,
            74 / 14 - 0.1,
        ),
        ({"access": "dynamic", **DOWN}, 2, 6),
    ],
)
def test_a_lone_packets_delay(keys, first, second):
    assert [delay_ms(1, **keys), delay_ms(2, **keys)] == pytest.approx([first, second], rel=1e-9)


def test_a_lone_packet_with_four_decoding_slots_takes_exactly_5_ms():
    result = analyze(Scenario(decoding_slots=4, error_rates=[0], period_ms=100, offset_ms=0))
    assert (result.violation(4.999), result.violation(5), result.quantile(1)) == (1, 0, 5)


@pytest.mark.parametrize("scs_khz", [15, 30, 60, 120, 240, 480, 960])
@pytest.mark.parametrize("method", ["bound", "exact"])
def test_a_deadline_on_a_slot_boundary_is_not_a_slot_short(scs_khz, method):
    in_slots, scaled = (analyze(Scenario(scs_khz=scs), method) for scs in (15, scs_khz))
    for slots in range(1, 20):
        deadline = sum([0.1 * 15 / scs_khz] * 10) * slots  # rounds to either side
        assert scaled.violation(deadline) == pytest.approx(in_slots.violation(slots), rel=1e-6)


def test_tdd_is_far_worse_than_the_papers_formula_says():
    link = Scenario(arrival_probability=0.1, deadline_ms=17)
    assert f"{analyze(link.replace(tdd_pattern='DDDDU')).dvp:.1e}" == "2.5e-02"
    assert f"{analyze(link, 'bound').dvp:.1e}" == "7.6e-08"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tdd_pattern": "DDDD"}, "can carry no uplink data"),
        ({"tdd_pattern": "DDDS"}, "can carry no uplink data"),
        ({"tdd_pattern": "UUU"}, "no feedback"),
        ({"tdd_pattern": "DDS", "special_slot": "12:2:0", **DOWN}, "no feedback"),
        ({"tdd_pattern": "DSU", "special_slot": "10:2:3"}, "add up to 14"),
        ({"tdd_pattern": "DSU", "special_slot": "10:2:2,6:4:4"}, "describes 2 slots"),
        ({"scs_khz": 30, "access": "dynamic", "sr_period_ms": 16}, r"sr_period_ms.*10, 20"),
        ({"grant_period_ms": 1.5}, "whole number of slots"),
        ({"scs_khz": 120, "ue_capability": 2}, "ue_capability"),
        ({"tdd_pattern": "D" * 1000 + "U", "control_period_slots": 1279}, "the limit is 50,000"),
    ],
)
def test_impossible_frames_are_refused(keys, message):
    with pytest.raises(ScenarioError, match=message):
        schedule(Scenario(**keys))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tdd_pattern": "DDDSUUU"}, "TS 38.213"),
        ({"tdd_pattern": "DDDSU", "grant_period_ms": 2}, "Only 1 of every 5 configured grants"),
        ({"tdd_pattern": "DDDSU", "access": "dynamic", "sr_period_ms": 2}, "Only 2 of every 5"),
    ],
)
def test_doubtful_frames_get_a_warning(keys, message):
    assert any(message in text for text in schedule(Scenario(**keys)).warnings)


def test_a_usual_frame_gets_none():
    assert schedule(Scenario(scs_khz=30, tdd_pattern="DDDSUDDSUU")).warnings == ()
