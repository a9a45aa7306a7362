import json
import tomllib

import pytest
from gnb_files import (
    COUNTS,
    OAI_CONF,
    OAI_YAML,
    SRSRAN_YAML,
    imported,
    ns3_trace,
    oai_stats,
    pusch,
)
from hypothesis import given, settings
from saved import ENCODINGS, damaged, saved

from harqtail import Scenario, ScenarioError
from harqtail._cli.main import main
from harqtail._importers.files import import_files

TEXTS = {
    "oai conf": OAI_CONF,
    "oai yaml": OAI_YAML,
    "srsran yaml": SRSRAN_YAML,
    "oai log": oai_stats("1000/100/10/0", 1) * 2,
    "srsran log": pusch("+--+-+"),
    "ns-3": ns3_trace(("UL", 1, 7, 0, 1), ("UL", 1, 7, 1, 0)),
    "counts": COUNTS,
}


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_the_encoding_changes_nothing(tmp_path, text):
    clean = imported(tmp_path, text)
    for encode in ENCODINGS.values():
        assert imported(tmp_path, encode("# Grüße\n" + text)) == clean


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_damage_gives_a_scenario_or_a_clean_error(tmp_path, text):
    @settings(max_examples=80)
    @given(damaged(text))
    def check(data):
        try:
            result = imported(tmp_path, data)
        except ScenarioError:
            return
        assert Scenario(**tomllib.loads(result.to_toml())) == result.scenario

    check()


def test_the_comments_say_what_was_read_assumed_and_is_missing(tmp_path):
    lines = imported(tmp_path, OAI_CONF).to_toml().splitlines()
    line = {text.lstrip("# ").split(" ")[0].rstrip(":"): text for text in lines[::-1]}
    assert "read from file0: min_rxtxtime" in line["min_k2"]
    assert "OAI default" in line["processes"]
    assert "PLACEHOLDER" in line["period_ms"]
    assert lines.index(line["Still"]) < lines.index(line["snr_db"])


def test_keys_beat_the_files_and_the_placeholders(tmp_path):
    result = imported(tmp_path, OAI_CONF, rate_per_s=20, five_qi=82, access="configured")
    assert not result.scenario.given.keys() & {"period_ms", "deadline_ms", "sr_period_ms"}
    assert result.notes["access"] == "given"
    assert "PLACEHOLDER" not in result.to_toml()
    assert "sr_period_ms" not in result.to_toml()


def test_a_file_name_stays_text(tmp_path):
    path = saved(tmp_path, oai_stats("9/0/0/0", 0) + "ulsch_rounds\n", "a\nsnr_db = 1 #\x1b[2J")
    text = import_files(path).to_toml()
    assert "snr_db" not in tomllib.loads(text)
    assert "\x1b" not in text
    assert str(tmp_path) not in text


def test_the_command(tmp_path, capsys):
    files = [str(saved(tmp_path, TEXTS[kind], kind)) for kind in ("oai log", "oai conf")]
    out = tmp_path / "link.toml"
    assert main(["import", *files, "--json", "--out", str(out), "--period-ms", "4"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["attempts"] == [1000, 100, 10, 0]
    assert printed["failures"] == [100, 10, 1, 0]
    assert printed["error_rates"] == [0.1, 0.1, 0.1, None]
    assert Scenario(**printed["scenario"]) == Scenario.load(out)
    assert main(["import", *files, "--period-ms", "4"]) == 0
    assert capsys.readouterr().out == out.read_text()


@pytest.mark.parametrize(
    ("more", "cause"),
    [(["--out", "gnb"], "would overwrite"), (["gnb"], "twice"), (["--ue", "1"], "no log")],
)
def test_the_command_refuses(tmp_path, capsys, monkeypatch, more, cause):
    monkeypatch.chdir(tmp_path)
    path = saved(tmp_path, OAI_CONF, "gnb")
    assert main(["import", "gnb", *more]) == 2
    assert cause in capsys.readouterr().err
    assert path.read_text() == OAI_CONF
