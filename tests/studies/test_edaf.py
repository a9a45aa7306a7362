"""The claims of docs/validation-edaf.md."""

from pathlib import Path

import numpy as np
import pytest

from harqtail import Scenario, analyze
from harqtail._studies.compare import compare

EDAF = Scenario.load(Path(__file__).parents[2] / "examples" / "edaf.toml")


@pytest.mark.parametrize("timing", [{}, {"min_k2": 6, "gnb_processing_ms": 3}])
def test_the_frame_timing_gives_a_step_of_15_slots(timing):
    lone = EDAF.replace(
        access="configured", phy="ideal", mcs="auto", period_ms=100, jitter_ms=0, error_rates=[0.3]
    )
    result = analyze(lone.replace(**timing))
    assert result.quantile(0.8) - result.quantile(0.5) == pytest.approx(7.5)


def test_the_errors_on_the_second_half(samples):
    path = samples / "delays" / "edaf_a_packets.csv"
    sent_s, delays_ms = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2), unpack=True)
    rows = compare(EDAF, delays_ms[sent_s >= sent_s.max() / 2]).quantiles
    assert [row.error for row in rows] == pytest.approx([-0.148, 0.090, -0.291], abs=0.003)
