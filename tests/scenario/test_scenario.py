"""Keys, their checks, and scenario files."""

import pickle

import numpy as np
import pytest

from harqtail import Scenario, ScenarioError

FILE = '# Hall 3, café\nscheme =\xa0"IR"\narrival_probability = 1/3\nerror_rates = [1/10, 0.02]\n'


def test_text_is_read_like_the_value():
    text = Scenario(scheme=" Chase", snr_db="5", error_rates="1/4, 0.1", processes="Unlimited")
    plain = Scenario(
        scheme="chase", snr_db=np.int64(5), error_rates=np.array([0.25, 0.1]), processes="unlimited"
    )
    assert text == plain
    assert hash(text) == hash(plain)
    assert pickle.loads(pickle.dumps(text)).given == plain.given


def test_it_is_frozen():
    with pytest.raises(AttributeError, match="replace"):
        Scenario().snr_db = 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"snr": 3}, "Unknown key 'snr'. Did you mean 'snr_db'"),
        ({"snr_db": float("nan")}, "snr_db = nan is not allowed: it must be a number from -50"),
        ({"snr_db": True}, "snr_db = True"),
        ({"snr_db": 10**5000}, "snr_db"),
        ({"arrival_probability": "1/0"}, "arrival_probability = '1/0'"),
        ({"arrival_probability": 1.2}, "to 1"),
        ({"resource_blocks": 2.5}, "a whole number from 1 to 275"),
        ({"max_attempts": 0}, 'or "unlimited"'),
        ({"scs_khz": 45}, "15, 30, 60"),
        ({"error_rates": []}, "a list of 1 to 64"),
        ({"error_rates": [0.1, [0.2]]}, "error_rates"),
        ({"tdd_pattern": "DDXU"}, "letters D, S and U"),
        ({"period_ms": 2, "rate_per_s": 5}, "period_ms conflicts with rate_per_s"),
        ({"decoding_slots": 1, "min_k1": 2}, "decoding_slots conflicts with min_k1"),
        ({"error_rates": [0.1], "doppler_hz": 5}, "error_rates conflicts with doppler_hz"),
        ({"offset_ms": 0}, "needs period_ms"),
        ({"sr_period_ms": 10}, 'needs access = "dynamic"'),
        ({"speed_kmh": 3}, "needs carrier_ghz"),
        ({"implementation_gap_db": 2}, 'needs phy = "nr"'),
        ({"period_ms": 2, "jitter_ms": 3}, "at most period_ms"),
        ({"attempt_counts": [5, 1], "failure_counts": [6, 0]}, "no more failures than attempts"),
    ],
)
def test_bad_keys_are_refused_with_the_cause(keys, message):
    with pytest.raises(ScenarioError, match=message):
        Scenario(**keys)


def test_a_long_list_of_rates_raises_only_an_unset_max_attempts():
    six = Scenario(error_rates=[0.1] * 6)
    assert (six.max_attempts, six.replace(max_attempts=2).max_attempts) == (6, 2)
    assert six.replace(error_rates=[0.1]).max_attempts == 4


def test_a_change_displaces_its_rivals_and_their_dependants():
    link = Scenario(period_ms=2, offset_ms=1, decoding_slots=3, snr_db=5)
    changed = link.replace(rate_per_s=100, min_k2=2)
    assert changed.given == {"rate_per_s": 100, "snr_db": 5, "min_k2": 2}
    assert link.replace(period_ms=None).arrival_probability == 1 / 3


def test_five_qi_presets_what_is_not_given():
    link = Scenario(five_qi=85)
    assert (link.deadline_ms, link.max_violation) == (3, 1e-5)
    assert link.replace(deadline_ms=4).deadline_ms == 4
    assert Scenario(deadline_ms=4).replace(five_qi=82).deadline_ms == 9


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "link.toml"
    path.write_bytes(FILE.replace("\n", newline).encode(encoding))
    assert Scenario.load(path) == Scenario(error_rates=[0.1, 0.02])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("snr_db = 5\nscheme = ir\n", r"line 2.*scheme = ir"),
        ("snr_db = 5\nsnr_db = 6\n", "line 2"),
        ("[radio]\nsnr_db = 5\n", "a scenario file is flat"),
        ("snr_db = nan\n", r"link.toml: snr_db = nan"),
        ("self = 1\n", "Unknown key 'self'"),
        ("a = " + "[" * 9999, "not valid TOML"),
        ("#" * 1_000_001, "1,000,000"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_file_is_refused_with_the_place(tmp_path, text, message):
    (tmp_path / "link.toml").write_text(text)
    with pytest.raises(ScenarioError, match=message):
        Scenario.load(tmp_path / "link.toml")


def test_files_that_a_scenario_names_follow_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site").mkdir()
    odd = 'site/a "b"\n# c.csv'
    Scenario(arrival_trace=odd, error_rates=[1 / 3]).save("site/link.toml")
    (tmp_path / "site").rename("moved")
    loaded = Scenario.load("moved/link.toml")
    assert (loaded.arrival_trace, loaded.error_rates) == (odd.replace("site", "moved"), (1 / 3,))
