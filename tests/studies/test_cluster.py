"""A real Dask scheduler with worker processes, all on the loopback interface."""

import os
import socket
import subprocess
import sys

import pandas as pd
import pytest

from harqtail import Scenario, ScenarioError, _cluster, analyze, plan, sweep
from harqtail._cli.main import main

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


def loopback_cluster(**options):
    return distributed.LocalCluster(
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
        **options,
    )


@pytest.fixture(scope="module")
def client():
    with (
        loopback_cluster(n_workers=2) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def executed(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_plan_is_the_same(client):
    question = {"minimize": "snr_db", "vary": {"max_attempts": "2:3"}}
    link, before = Scenario(max_violation=1e-4), executed(client)
    remote = plan(link, **question, cluster=client.scheduler.address)
    assert remote.to_dict() == plan(link, **question).to_dict()
    assert executed(client) > before


def test_a_simulation_is_the_same(client):
    options, before = {"method": "simulate", "precision": 0.1, "seed": 5}, executed(client)
    remote = analyze(Scenario(), **options, time_limit_s=600, cluster=client.scheduler.address)
    assert remote.to_dict() == analyze(Scenario(), **options).to_dict()
    assert executed(client) > before


def test_workers_must_see_the_same_files(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trace.csv").write_text("time_ms\n0\n5\n10\n")
    with pytest.raises(ScenarioError, match="absolute path"):
        sweep(
            Scenario(arrival_trace="trace.csv"), {"snr_db": [1]}, cluster=client.scheduler.address
        )


def test_workers_must_run_the_same_version(client, monkeypatch):
    monkeypatch.setattr(_cluster, "__version__", "0.0")
    with pytest.raises(ScenarioError, match="same version"):
        sweep(Scenario(), {"snr_db": [1]}, cluster=client.scheduler.address)


def test_a_sweep_survives_the_death_of_a_worker(client):
    import psutil

    victim = psutil.Process(next(iter(client.run(os.getpid).values())))
    killed_at = []

    def kill_midway(share):
        if share > 0.2 and not killed_at:
            victim.kill()
            killed_at.append(share)

    link, vary = Scenario(), {"snr_db": "0:20:0.5", "resource_blocks": "4:9", "deadline_ms": "6,9"}
    remote = sweep(link, vary, cluster=client.scheduler.address, progress=kill_midway)
    assert killed_at[0] < 1
    assert victim.pid not in client.run(os.getpid, on_error="ignore").values()
    pd.testing.assert_frame_equal(remote, sweep(link, vary), check_exact=True)


def test_the_loss_of_the_scheduler_is_explained():
    with loopback_cluster(n_workers=1, processes=False) as cluster:
        address = cluster.scheduler_address

        def close(share):
            if share > 0:
                cluster.close()

        with pytest.raises(ScenarioError, match="connection to the scheduler was lost"):
            sweep(Scenario(), {"snr_db": "0:20:0.01"}, "bound", cluster=address, progress=close)


def test_a_closed_port_is_bad_input(capsys, monkeypatch):
    monkeypatch.setattr(_cluster, "_CONNECT_S", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
    assert main(["sweep", "--vary", "snr_db=1", "--cluster", address]) == 2
    assert "no scheduler answers" in capsys.readouterr().err


def test_an_address_needs_a_port():
    with pytest.raises(ScenarioError, match="tcp://HOST:8786"):
        analyze(Scenario(), cluster="")


BARE_SCHEDULER = """
import asyncio, sys
sys.modules["harqtail"] = None
from distributed import Scheduler

async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await asyncio.sleep(120)

asyncio.run(serve())
"""


def test_a_scheduler_without_harqtail_is_bad_input(capsys):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, "-c", BARE_SCHEDULER], **pipes) as scheduler:
        try:
            address = scheduler.stdout.readline().strip()
            assert main(["sweep", "--vary", "snr_db=1,2", "--cluster", address]) == 2
        finally:
            scheduler.kill()
    printed = capsys.readouterr().err
    assert "Traceback" not in printed
    assert "scheduler cannot read the jobs; install harqtail" in printed.splitlines()[-1]


def test_a_cell_is_the_same(client):
    cell = Scenario(bandwidth_mhz=10, devices=5, direction="round-trip", period_ms=9)
    before, remote = executed(client), analyze(cell, packets=9000, cluster=client.scheduler.address)
    assert remote.to_dict() == analyze(cell, packets=9000).to_dict()
    assert executed(client) > before


def test_a_cells_plan_is_the_same(client):
    cell = Scenario(bandwidth_mhz=5, period_ms=10, offset_ms=0, max_violation=0.1, deadline_ms=3)
    question = {"maximize": "devices", "vary": {"devices": "1:9"}, "packets": 2000}
    remote = plan(cell.replace(bler_target=0.01), **question, cluster=client.scheduler.address)
    assert remote.to_dict() == plan(cell.replace(bler_target=0.01), **question).to_dict()
