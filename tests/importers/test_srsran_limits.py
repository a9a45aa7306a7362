"""Values that srsRAN takes at the ends of its ranges."""

import pytest
from gnb_files import imported
from saved import FAULTS

from harqtail import ScenarioError

WIDE = (FAULTS / "srsran_wide_outer_loop.yml").read_text()


@pytest.mark.parametrize(
    ("direction", "offset", "limit_db"),
    [("uplink", 28, 28), ("uplink", 1e6, 50), ("downlink", 10, 20), ("downlink", 30, 50)],
)
def test_any_limit_of_the_outer_loop(tmp_path, direction, offset, limit_db):
    text = WIDE.replace(": 28\n" if direction == "uplink" else ": 4\n", f": {offset}\n")
    result = imported(tmp_path, text, direction=direction)
    assert result.scenario.outer_loop_limit_db == limit_db
    assert ("cut to" in result.to_toml()) == (limit_db == 50)


@pytest.mark.parametrize("offset", ["-3", "wide", "nan"])
def test_a_limit_that_is_none(tmp_path, offset):
    with pytest.raises(ScenarioError, match=r"olla_max_snr_offset .* a positive number"):
        imported(tmp_path, WIDE.replace(": 28", f": {offset}"))


def test_a_report_period_of_0_is_never(tmp_path):
    text = WIDE + "  mac_cell_group: {bsr_cfg: {periodic_bsr_timer: 0}}\n"
    assert imported(tmp_path, text).scenario.bsr_period_ms == 1e5
