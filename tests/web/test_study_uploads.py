"""The page's routes for tuning and comparing take files, but never a path."""

import json
from pathlib import Path

import pytest
from gnb_files import OAI_YAML

from harqtail import import_files

pytestmark = pytest.mark.slow

DATA = Path(__file__).parents[2] / "examples" / "data"
DELAYS = ("delays.csv", (DATA / "delays.csv").read_bytes())


def answer(client, route, keys, *files):
    """The last line of the reply."""
    parts = [("keys.json", json.dumps(keys).encode()), *files]
    query = [pair for name, data in parts for pair in (("name", name), ("size", len(data)))]
    body = b"".join(data for _, data in parts)
    last = json.loads(
        client.post(f"/page/{route}", params=query, content=body).text.splitlines()[-1]
    )
    return last.get("error", last)


@pytest.mark.parametrize(
    ("route", "keys", "files", "cause"),
    [
        ("tune", {"arrival_trace": str(DATA / "arrivals.csv")}, [], "cannot name a file"),
        ("tune", {"keep": ["rlc"]}, [], "is not text"),
        ("tune", {"roles": "delays"}, [], "Unknown key"),
        ("compare", {"roles": "delays", "bler_table": "a.csv"}, [DELAYS], "cannot name a file"),
        ("compare", {"roles": "delays trace"}, [DELAYS], "Choose a file"),
        ("compare", {"roles": "delays", "chosen_flow": "x"}, [DELAYS], "no flow 'x'"),
        ("compare", {"roles": "delays", "arrivals_column": "t"}, [DELAYS], "but no trace"),
        ("compare", {"roles": "trace", "unit": "ms"}, [DELAYS], "but no delays"),
        ("compare", {"roles": "delays", "column": "x" * 100_000}, [DELAYS], "more than 100,000"),
    ],
)
def test_bad_input_is_refused_by_its_cause(client, route, keys, files, cause):
    assert cause in answer(client, route, keys, *files)["detail"]


def test_a_trace_and_delays_together(client):
    trace = ("arrivals.csv", (DATA / "arrivals.csv").read_bytes())
    keys = {"roles": "delays trace", "fit": "offset", "packets": 20_000}
    found = answer(client, "compare", keys, DELAYS, trace)["result"]
    assert "method simulate" in found["about"][1]
    assert "harqtail-" not in json.dumps(found)


def test_a_tuned_copy_keeps_its_syntax_and_unused_settings_are_named(client, tmp_path):
    (path := tmp_path / "gnb.yaml").write_text(OAI_YAML)
    keys = import_files(path, snr_db=25).scenario.given
    keep = "tdd_pattern min_mcs min_grant_prb min_rxtxtime sl_ahead bler_target rlc"
    keys |= {"keep": keep, "precision": 0.5}
    found = answer(client, "tune", keys, (path.name, path.read_bytes()))["result"]
    assert found["config"]["name"] == "better.yaml"
    assert found["warnings"][-1].endswith("no effect here: precision.")
