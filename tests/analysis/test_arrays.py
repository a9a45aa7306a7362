"""A result in a notebook: arrays, DataFrames and the user's own axes."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from harqtail import Scenario, ScenarioError, analyze, compare, plan


@pytest.fixture(scope="module")
def result():
    return analyze(Scenario())


@pytest.mark.parametrize("make", [list, tuple, np.array, pd.Series, iter])
def test_violation_and_quantile_take_arrays(result, make):
    deadlines, levels = [2, 6.5, 12], [0.5, 0.99999, 1]
    assert result.violation(make(deadlines)).tolist() == [*map(result.violation, deadlines)]
    assert result.quantile(make(levels)).tolist() == [*map(result.quantile, levels)]


def test_shapes_are_kept_and_values_checked(result):
    assert result.violation(np.ones((2, 3))).shape == (2, 3)
    assert result.quantile([]).shape == (0,)
    assert type(result.violation(np.float64(3))) is float
    with pytest.raises(ScenarioError, match="level = 99"):
        result.quantile([0.5, 99])


def test_the_curve_is_two_columns(result):
    frame = result.curve.to_frame()
    assert list(frame.columns) == ["delay_ms", "violation"]
    assert frame.violation.tolist() == result.violation(frame.delay_ms).tolist()


def test_curves_share_the_axes_that_they_are_given(result):
    figure = Figure()
    left, middle, right = figure.subplots(1, 3)
    assert result.plot(ax=left) is figure
    analyze(Scenario(snr_db=5)).plot(ax=left)
    assert len({line.get_color() for line in left.lines if line.get_gid()}) == 2
    assert plan(Scenario(max_violation=1e-2)).plot(ax=middle) is figure
    assert compare(Scenario(), [2.0] * 96 + [6.0] * 4).plot(ax=right) is figure
    assert [axes.get_yscale() for axes in figure.axes] == ["log"] * 3
    with pytest.raises(ScenarioError, match="Axes"):
        result.plot(ax=figure)
