import itertools

import numpy as np
import pytest

from harqtail import ScenarioError
from harqtail._studies.grid import Grid, axis


@pytest.mark.parametrize(
    ("key", "values", "expected"),
    [
        ("resource_blocks", "1:19", tuple(range(1, 20))),
        ("snr_db", "0:20:0.5", tuple(n / 2 for n in range(41))),
        ("snr_db", "0.1:0.3:0.1", (0.1, 0.2, 0.3)),
        ("snr_db", "-0.3:0.3:0.3", (-0.3, 0.0, 0.3)),
        ("snr_db", "0:10:4", (0, 4, 8)),
        ("snr_db", "3:1", (3, 2, 1)),
        ("arrival_probability", "1/3:1:1/3", (1 / 3, 2 / 3, 1)),
        ("max_attempts", " 1:2, 2 ,Unlimited,", (1, 2, "unlimited")),
        ("tdd_pattern", "unset,ddsu", (None, "DDSU")),
        ("special_slot", "10:2:2,6:4:4", ("10:2:2", "6:4:4")),
        ("error_rates", "0.1,0.01;0.2", ((0.1, 0.01), (0.2,))),
        ("resource_blocks", np.arange(1, 3), (1, 2)),
        ("resource_blocks", (n for n in (2, 1)), (2, 1)),
        ("snr_db", 5, (5,)),
    ],
)
def test_values(key, values, expected):
    assert axis(key, values) == expected


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"snr": "1:2"}, "Did you mean 'snr_db'"),
        ({"snr_db": "0:5:0"}, "not a range"),
        ({"snr_db": "5:0:1"}, "not a range"),
        ({"snr_db": "0:nan"}, "not a range"),
        ({"snr_db": "1:2:3:4"}, "not a range"),
        ({"snr_db": ""}, "no values"),
        ({"resource_blocks": "0:3"}, "resource_blocks = 0 is not allowed"),
        ({"resource_blocks": "1:2:0.5"}, "whole number"),
        ({"snr_db": "0:20:1e-12"}, "too many"),
        ({"packet_bytes": range(1, 10**30)}, "too many"),
        ({"packet_bytes": itertools.count(1)}, "too many"),
        ({"packet_bytes": "1:2000", "snr_db": "0:20:0.01"}, "4,002,000 points"),
        (["snr_db"], "must map keys to values"),
    ],
)
def test_refusals(vary, message):
    with pytest.raises(ScenarioError, match=message):
        Grid.of(vary)


def test_points_are_numbered_like_a_product():
    grid = Grid.of({"mcs": "1:2", "snr_db": "3:5", "antennas": "6:7"})
    points = [tuple(grid.point(index).values()) for index in range(len(grid))]
    assert points == list(itertools.product(*grid.axes.values()))
    sums = [a + b for a in grid.indices(["snr_db"]) for b in grid.indices(["mcs", "antennas"])]
    assert sorted(sums) == list(range(12))
