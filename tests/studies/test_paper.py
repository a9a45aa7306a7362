"""The claims of Moothedath et al., against figures from a separate implementation."""

import contextlib
import io
import json

import pandas as pd
import pytest

from harqtail._cli.main import main

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("paper") / "new" / "folder"


@pytest.fixture(scope="module")
def claims(folder):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["reproduce", "--out", str(folder), "--json"]) == 0
    return {claim["name"]: claim for claim in json.loads(printed.getvalue())["claims"]}


@pytest.mark.parametrize(
    ("name", "spec", "expected", "verdict"),
    [
        ("tight", ".3e", [7.143e-4, 7.133e-4], "confirmed"),
        ("harq_wins", ".3e", [7.143e-4, 1.577e-3], "confirmed"),
        ("floor", ".3e", [7.555e-8], "confirmed"),
        ("baseline_gap", ".1f", [4.0, 4.6, 2.4], "partly"),
        ("crossover", ".2e", [9.87e-7, 3.43e-6, 6.73e-5, 1.99e-5], "confirmed"),
        ("gain", ".1f", [3.5, 7.0], "confirmed"),
        ("per_byte", ".2e", [7.25e-4, 7.19e-4, 7.14e-4, 7.12e-4], "confirmed"),
        ("highest_mcs", "d", [24, 3, 0], "partly"),
    ],
)
def test_a_claim_to_every_digit_given(claims, name, spec, expected, verdict):
    assert [float(format(value, spec)) for value in claims[name]["values"]] == expected
    assert claims[name]["verdict"] == verdict


def test_the_throughput_peak(claims):
    peaks = claims["peak"]["values"]
    assert (len(peaks), min(peaks), max(peaks)) == (6, 740, 745)


def test_nine_plots_come_with_their_data(claims, folder):
    report = (folder / "report.md").read_text(encoding="utf-8")
    tables = sorted(folder.glob("*.csv"))
    assert len(tables) == 9
    for table in tables:
        assert pd.read_csv(table).dvp.between(1e-20, 1).all()
        assert table.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
        assert table.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        assert table.name in report
    assert all(claim["recomputed"] in report for claim in claims.values())


@pytest.mark.usefixtures("claims")
def test_the_simulated_points_lie_on_the_exact_curve(folder):
    table = pd.read_csv(folder / "1-comparison.csv").set_index(["method", "resource_blocks"])
    points, exact = table.loc["simulate"], table.loc["exact"].dvp
    # The whole width of a 95% interval is four standard errors.
    assert ((points.dvp - exact).abs() < points.interval_high - points.interval_low).all()
    assert len(points) == 19


def test_a_file_in_the_folders_place_is_refused(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert main(["reproduce", "--out", str(tmp_path / "taken")]) == 2
    assert "Cannot make the folder" in capsys.readouterr().err
