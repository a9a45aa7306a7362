import gzip
from pathlib import Path

import pytest

from harqtail import Scenario
from harqtail._importers.files import import_files

DATA = Path(__file__).parents[2] / "examples" / "data"
CONFIG, LOG = DATA / "gnb.conf", DATA / "nrMAC_stats.log"


def upload(client, files, **query):
    query |= {"name": list(files), "size": [len(data) for data in files.values()]}
    return client.post("/page/import", params=query, content=b"".join(files.values()))


def test_files_that_are_sent_together_make_one_link(client):
    files = {"gnb.conf": CONFIG.read_bytes(), "stats.gz": gzip.compress(LOG.read_bytes())}
    found = upload(client, files, direction="downlink").json()
    assert Scenario(**found["keys"]) == import_files([CONFIG, LOG], direction="downlink").scenario
    assert found["whole"]
    assert any("deadline_ms is a PLACEHOLDER" in text for text in found["warnings"])


def test_a_scenario_is_read_in_any_encoding(client):
    found = upload(client, {"Link.TOML": "snr_db = 3\nperiod_ms = 10/3".encode("utf-16")}).json()
    assert found["keys"] == {"period_ms": "10/3", "snr_db": "3"}


@pytest.mark.parametrize("name", ["..", "", "a\0b", "é" * 400, "𠀀" * 400, "a/../../b"])
def test_any_name_will_do(client, name):
    assert not upload(client, {name: LOG.read_bytes()}).json()["whole"]


def test_a_name_is_never_a_path(client, tmp_path):
    assert upload(client, {str(tmp_path / "planted"): LOG.read_bytes()}).status_code == 200
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ({}, "1 to 16 files"),
        ({"name": "a"}, "a name and a size"),
        ({"name": "a", "size": -5}, "a name and a size"),
        ({"name": "a", "size": 4}, "not as long"),
        ({"name": "a", "size": 6}, "not as long"),
        ({"name": "notes.txt", "size": 5}, "notes.txt is no configuration of OAI"),
        ({"name": "link.toml", "size": 5}, "link.toml is not valid TOML"),
    ],
)
def test_a_bad_upload_is_refused(client, query, words):
    reply = client.post("/page/import", params=query, content=b"hello")
    assert reply.status_code == 422
    assert words in reply.json()["detail"]
