"""What someone who knows 5G, but not harqtail, types first."""

import shlex
import shutil
from importlib import import_module
from pathlib import Path

import pytest

from harqtail import Scenario, ScenarioError, analyze
from harqtail._cli.main import COMMANDS, build_parser, main
from harqtail._scenario.schema import GROUPS, KEYS
from harqtail._scenario.settings import SETTINGS

EXAMPLES = Path(__file__).parents[2] / "examples"


def printed(capsys, *words):
    with pytest.raises(SystemExit):
        main(words)
    return capsys.readouterr().out


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_short_and_leads_with_examples_that_parse(command, capsys):
    lines = printed(capsys, command, "--help").splitlines()
    assert len(lines) < 70
    assert "examples:" in lines[:7]
    for example in import_module(f"harqtail._cli.{COMMANDS[command][0]}").EXAMPLES:
        assert f"  harqtail {example}" in lines
        assert build_parser(command).parse_args(shlex.split(example.partition(">")[0])).run


@pytest.mark.slow
@pytest.mark.parametrize("command", ["sweep", "plan", "import", "compare"])
def test_the_examples_in_the_help_succeed(command, tmp_path, monkeypatch):
    for path in [*EXAMPLES.glob("*.toml"), *(EXAMPLES / "data").iterdir()]:
        shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)
    for example in import_module(f"harqtail._cli.{COMMANDS[command][0]}").EXAMPLES:
        assert main(shlex.split(example)) == 0, example


def test_the_long_help_has_every_key(capsys):
    text = printed(capsys, "dvp", "--help-all")
    assert [name for name in KEYS if f"--{name.replace('_', '-')} " not in text] == []


def test_every_key_has_words():
    keys = KEYS | SETTINGS
    assert [name for name, key in keys.items() if not key.label] == []
    assert GROUPS.keys() == {key.group for key in keys.values()}


def test_examples_are_listed_and_printed(capsys):
    assert main(["example"]) == 0
    listed = capsys.readouterr().out
    for path in [*EXAMPLES.glob("*.toml"), *(EXAMPLES / "data").iterdir()]:
        name = path.name.removesuffix(".toml")
        assert name in listed
        assert main(["example", name]) == 0
        assert capsys.readouterr().out == path.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["factry", "../pyproject.toml", "data"])
def test_an_unknown_example_is_refused(name, capsys):
    assert main(["example", name]) == 2
    assert "There is no example" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("direction", "UL", "uplink"),
        ("direction", "dl", "downlink"),
        ("max_violation", "10^-5", 1e-5),
        ("max_violation", "10**(-5)", 1e-5),
        ("max_violation", "2.5 x 10^\u22126", 2.5e-6),
        ("max_violation", "0.001%", 1e-5),
        ("max_violation", "0.001 %", 1e-5),
        ("error_rates", "10%,1%", (0.1, 0.01)),
        ("packet_bytes", "10^3", 1000),
        ("tdd_pattern", "7D1S2U", "DDDDDDDSUU"),
        ("tdd_pattern", "3d s u", "DDDSU"),
        ("speed_kmh", "0", 0),
    ],
)
def test_usual_spellings_are_read(key, text, value):
    assert getattr(Scenario(**{key: text}), key) == value


@pytest.mark.parametrize(
    ("key", "text"),
    [
        *(("max_violation", text) for text in ("110%", "%", "nan%", "10^", "10^999", "2^-5")),
        *(("tdd_pattern", text) for text in ("D7S1U2", "D4S1U", "0D", "9999D", "7")),
        ("snr_db", "10%"),
    ],
)
def test_doubtful_spellings_are_refused(key, text):
    with pytest.raises(ScenarioError, match=key):
        Scenario(**{key: text})


@pytest.mark.parametrize(
    ("word", "key"),
    [("prb", "resource_blocks"), ("bler", "error_rates"), ("ues", "devices"), ("5qi", "five_qi")],
)
def test_suggestions_go_by_meaning(word, key, capsys):
    assert main(["dvp", f"--{word}", "5"]) == 2
    assert f"Did you mean '--{key.replace('_', '-')}'" in capsys.readouterr().err
    with pytest.raises(ScenarioError, match=f"Did you mean '{key}'"):
        Scenario(**{word: 5})


@pytest.mark.slow
def test_a_device_at_rest_retries_in_the_same_fade():
    link = Scenario(period_ms=100, offset_ms=0, scheme="arq", deadline_ms=50)
    moving, resting = analyze(link), analyze(link.replace(speed_kmh=0), precision=0.2)
    # Every attempt meets the first one's fade, so nearly all that fail once fail four times.
    assert 0.7 < resting.dvp / moving.error_rates[0] < 1.15
    assert any("at rest" in text for text in resting.assumptions)


def test_a_figure_beyond_belief_is_only_placed(capsys):
    words = ["dvp", "--antennas=16", "--period-ms=10", "--max-violation=1e-5"]
    assert main(words) == 0
    text = capsys.readouterr().out
    assert "below 1e-15 (exact for this model)" in text
    assert "by a factor of over 1,000" in text
    assert 0 < analyze(Scenario(antennas=16, period_ms=10)).to_dict()["dvp"] < 1e-15
