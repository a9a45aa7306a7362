import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import loky
import psutil
import pytest

from harqtail import Scenario, plan
from harqtail._studies import workers

pytestmark = pytest.mark.skipif(loky.cpu_count() < 2, reason="one core needs no worker processes")

UNGUARDED_SCRIPT = """
import psutil, time
from harqtail import Scenario, sweep
from harqtail._studies import workers

def report(share):
    if share > 0.3:
        print(*(child.pid for child in psutil.Process().children()), flush=True)
        time.sleep(60)

workers._ALONE_S = -1
print("started", flush=True)
sweep(Scenario(), {"snr_db": "0:9"}, "bound", progress=report)
"""


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(workers, "_ALONE_S", -1)


@pytest.mark.usefixtures("eager")
def test_the_jobs_of_a_killed_process_are_done_again():
    parent = os.getpid()

    def square(job, pulse):
        if job == 20 and os.getpid() != parent:
            os._exit(1)
        return job**2, os.getpid()

    with workers.workers(None, [], lambda: None) as team:
        answers = [answer for _, answer in team.results(square, range(40), ordered=True)]
    assert [value for value, _ in answers] == [job**2 for job in range(40)]
    assert answers[0][1] != parent


def test_a_plan_from_a_thread_is_the_same_on_worker_processes(request):
    def run():
        return plan(Scenario(max_violation=1e-4), minimize="snr_db", method="bound").to_dict()

    alone = run()
    request.getfixturevalue("eager")
    with ThreadPoolExecutor() as threads:
        assert threads.submit(run).result() == alone


def test_workers_neither_rerun_a_script_nor_outlive_it(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(UNGUARDED_SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, script], **pipes) as process:
        try:
            assert process.stdout.readline() == "started\n"
            children = [psutil.Process(int(pid)) for pid in process.stdout.readline().split()]
        finally:
            process.kill()
    assert len(children) >= 2

    def alive(child):
        try:
            return child.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    give_up = time.monotonic() + 60
    while any(map(alive, children)) and time.monotonic() < give_up:
        time.sleep(0.1)
    assert not any(map(alive, children))
