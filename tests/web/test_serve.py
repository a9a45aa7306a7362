import json
import os
import signal
import socket
import subprocess
import sys

import httpx
import psutil
import pytest
from served import serving

from harqtail import Scenario, analyze
from harqtail._cli.main import main

ENDLESS = {"method": "simulate", "packets": 10**9}


def test_a_taken_port_is_explained(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["serve", "--port", str(port)]) == 2
    assert f"Port {port} is in use" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [(["--port", "70000"], "from 0 to 65,535"), (["nothing.toml"], "nothing.toml")],
)
def test_bad_arguments_are_explained(capsys, words, message):
    assert main(["serve", *words]) == 2
    assert message in capsys.readouterr().err


def test_a_missing_extra_is_explained(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert main(["serve"]) == 2
    assert 'pip install ".[web]"' in capsys.readouterr().err


def test_it_listens_on_loopback(url):
    assert url.startswith("http://127.0.0.1:")


def test_the_page_may_use_the_files_that_the_server_was_started_with(tmp_path):
    for name in ("trace.csv", "other.csv"):
        (tmp_path / name).write_text("time_ms\n0\n3\n4\n9\n15\n")
    (tmp_path / "link.toml").write_text('arrival_trace = "trace.csv"')
    with (
        serving(tmp_path / "link.toml", "--snr-db", 3) as (url, _),
        httpx.Client(base_url=url, timeout=150, trust_env=False) as client,
    ):
        given = client.get("/page/setup").json()["start"]
        reply = client.post("/page/answer", json={"given": given, "changes": {"packets": 5000}})
        link = Scenario.load(tmp_path / "link.toml").replace(snr_db=3)
        last = json.loads(reply.text.splitlines()[-1])
        assert last["result"]["dvp"] == analyze(link, packets=5000).dvp
        other = {"arrival_trace": str(tmp_path / "other.csv")}
        assert client.post("/page/answer", json={"changes": other}).status_code == 422
        assert client.post("/api/dvp", json=given).status_code == 422


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_ends_the_server_and_its_workers_in_mid_computation():
    options = {"json": {"changes": ENDLESS}, "timeout": 150, "trust_env": False}
    with (
        serving(stderr=subprocess.PIPE) as (url, process),
        httpx.stream("POST", f"{url}page/answer", **options) as reply,
    ):
        lines = reply.iter_lines()
        assert any("progress" in json.loads(line) for line in lines)
        workers = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=60)[1], process.returncode) == ("", 0)
    assert workers
    assert not any(worker.is_running() for worker in workers)


@pytest.mark.slow
def test_the_server_loads_or_compiles_the_cells_kernels_unasked():
    variables = os.environ | {"NUMBA_DEBUG_CACHE": "1", "PYTHONUNBUFFERED": "1"}
    with serving(env=variables, stderr=subprocess.PIPE) as (_, process):
        cell = f"{os.sep}cell"
        assert any("[cache] data" in line and cell in line for line in process.stderr)
