"""What the schema's declarations must say of themselves, and what follows from them."""

import pytest

from harqtail import Scenario, ScenarioError
from harqtail._scenario.schema import KEYS


def test_a_reason_names_first_only_keys_that_declare_it():
    for reason in {reason for key in KEYS.values() for reason in key.idle}:
        assert all(reason in KEYS[name].idle for name in reason.first), reason.words


def test_only_a_key_of_cells_says_that_the_plain_link_keeps_it():
    assert [name for name, key in KEYS.items() if key.plain and not key.cell_only] == []


def refused_in(table):
    cell, found = Scenario(bandwidth_mhz=20, flow=[{"name": "agv"}]), set()
    for name in KEYS:
        try:
            cell.replace(**{f"{table}.{name}": None})
        except ScenarioError:
            found.add(name)
    return found


CARRIER = "bandwidth_mhz scs_khz tdd_pattern special_slot special_slot_uplink phy stack"
DIRECTION = """cell_blocks grants_per_slot scheduler mini_slot_symbols min_data_symbols slot_share
    control_period_slots gnb_processing_ms gnb_lead_slots radio_lead_slots requests_first"""
FLOW = "direction drx_cycle_ms drx_on_ms drx_inactivity_ms drx_retransmission_ms"


@pytest.mark.parametrize(("table", "names"), [("uplink", FLOW), ("agv", DIRECTION)])
def test_a_table_refuses_the_keys_of_other_scopes(table, names):
    assert refused_in(table) >= {"stack_version", *CARRIER.split(), *names.split()}
