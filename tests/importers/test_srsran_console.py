"""srsRAN's console table, in the layouts of its releases."""

import pytest
from gnb_files import counts, imported
from saved import ENCODINGS, FAULTS

from harqtail import ScenarioError

LAYOUTS = {
    "23.3": "   1 {}   15   27    60M  900  100  10% |  21.0   27    20M  396    4   1%    0.0",
    "23.3, low CQI": "   1 {}    3    2   6.1k  900  100  10% |   n/a    0  20M  396  4   1%  0.0",
    "23.10": "   1 {}   15   1   27    60M  900  100  10%  10M |  21.0   27  20M  396  4   1%  0",
    "24.04": " 1 {} |  15   1   27  60M  900  100  10%  10M | 21.0 -9.0 27 20M 396 4 1% 0 0us 12",
    "25.04": " 1 {} | n/a n/a 27 1.2M 900 100 10% 0 | n/a ovl 1 27 20M 396 4 1% 0 n/a n/a",
    "25.10": "1007 {} |  15 2.0 27 60M 900 100 10% 0 | 9.9 ovl 1.0 27 20M 396 4 1% 0 260n 12",
    "no PCI": "{}  15   0   27    60M  900  100  10%   21.0  20.0  25  27  20M  396  4  1%  0.0",
    "journal": "Jan  5 12:00:01 lab gnb[71]: 1 {} | 15 1 27 60M 900 100 10% 0 | 9 27 2M 396 4 1% 0",
    "commas": "1,{},15,1,27,60,900,100,10%,0,21,27,20,396,4,1%,0",
    "quoted": '"1","{}","15","1.0","27","1.2M","900","100","10%","21.0","27","396","4","1%"',
    "semicolons": "1;{};15;1,0;27;1,2M;900;100;10 %;0;21,0;27;20M;396;4;1 %;0",
}


def fault(name):
    return (FAULTS / name).read_text()


@pytest.mark.parametrize("row", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("rnti", ["4601", "0x4601", "0x44", "44", "4E21", "a"])
def test_the_device_and_its_counts(tmp_path, row, rnti):
    text = f"{row.format(rnti)}\n{row.format('4700')}\n"
    assert counts(tmp_path, text, ue=int(rnti, 16)) == ([400], [4])
    assert counts(tmp_path, text, ue=rnti, direction="downlink") == ([1000], [100])


@pytest.mark.parametrize(
    ("name", "ue", "expected"),
    [
        ("srsran_console_all_failed.txt", "0x4601", ((60,), (20,))),
        ("srsran_console_0x_rnti.txt", "0x0044", ((800,), (8,))),
    ],
)
def test_no_row_is_dropped(tmp_path, name, ue, expected):
    for encode in ENCODINGS.values():
        result = imported(tmp_path, encode(fault(name)))
        assert (result.attempts, result.failures) == expected
        assert f"UE {ue}" in result.to_toml()
        assert not any("skipped" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "row",
    [
        "15   1   27    60M  900    0   0%    10M |  99.9 -99.9   27    20M  396    4   1%   700k",
        "   1 0x44   15   1   27    60M  900    0   0%    10M",
        "   1 0x44 |  15   1   27    60M  900    0   0%    10M |  99.9   27   20M    1   40   0%",
    ],
)
def test_a_spoilt_row_is_reported(tmp_path, row):
    result = imported(tmp_path, fault("srsran_console_0x_rnti.txt") + row + "\n")
    assert (result.attempts, "skipped 1" in result.warnings[0]) == ((800,), True)
    with pytest.raises(ScenarioError, match="with all columns"):
        imported(tmp_path, row + "\n")
