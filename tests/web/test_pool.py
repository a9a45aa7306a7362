"""The budget, on real worker processes with jobs that stand for each sort of computation."""

import asyncio
import importlib
import os
from functools import partial

import psutil
import pytest

from harqtail import ScenarioError, _notices
from harqtail._web import jobs
from harqtail._web.limits import Budget, RefusalError
from harqtail._web.pool import Pool

JOBS = """
import os, time

def pid(progress):
    print("chatter")
    return os.getpid()

def reporting(progress):
    while True:
        progress(os.getpid())
        time.sleep(0.01)

def deaf(progress):
    time.sleep(0.15)
    progress(os.getpid())
    time.sleep(1000)

def hoarding(size, progress):
    hoard = b"x" * size
    time.sleep(1000)

def noting(progress):
    return ["A note."]

def faulty(progress):
    raise KeyError

def dying(progress):
    os._exit(1)
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    (tmp_path / "toy_jobs.py").write_text(JOBS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    module = importlib.import_module("toy_jobs")
    monkeypatch.setattr(jobs, "warm_up", module.pid)
    return module


def with_pool(story, **budget):
    async def main():
        pool = Pool(Budget(**{"workers": 2, **budget}))
        pool.open()
        try:
            await asyncio.wait_for(story(pool), 60)
        finally:
            await pool.close()

    asyncio.run(main())


def start(pool, job):
    events = asyncio.Queue()
    return asyncio.create_task(pool.run(job, events.put)), events


async def first(events, name):
    while name not in (event := await events.get()):
        pass
    return event[name]


def test_a_cancelled_job_that_reports_progress_stops_and_keeps_its_worker(toy):
    async def story(pool):
        task, events = start(pool, toy.reporting)
        pid = await first(events, "progress")
        task.cancel()
        while pid not in await asyncio.gather(pool.run(toy.pid), pool.run(toy.pid)):
            pass
        assert task.cancelled()

    with_pool(story, grace_s=30)


def test_a_cancelled_job_that_does_not_listen_is_killed(toy):
    async def story(pool):
        task, events = start(pool, toy.deaf)
        pid = int(await first(events, "progress"))
        task.cancel()
        while psutil.pid_exists(pid):
            await asyncio.sleep(0.02)
        assert await pool.run(toy.pid) != pid

    with_pool(story, grace_s=0.05)


def test_long_jobs_take_turns_and_leave_a_worker_for_quick_ones(toy):
    async def story(pool):
        older, events = start(pool, toy.reporting)
        for _ in range(3):
            await first(events, "progress")
        newer, events = start(pool, toy.reporting)
        assert "Waiting" in await first(events, "notice")
        assert await pool.run(toy.pid)
        assert not older.done()
        older.cancel()
        assert await first(events, "progress")
        newer.cancel()

    with_pool(story, quick_s=0.15)


def test_a_job_cancelled_at_closing_time_starts_no_new_worker(toy):
    async def main():
        pool = Pool(Budget(workers=2, grace_s=0.01))
        pool.open()
        task, events = start(pool, toy.deaf)
        await first(events, "progress")
        task.cancel()
        await pool.close()
        await asyncio.sleep(0.3)
        assert not any(worker.alive for worker in pool._workers)

    asyncio.run(main())


def test_no_job_waits_for_the_errand_and_closing_ends_it(toy):
    async def main():
        pool = Pool(Budget(workers=2))
        pool.open(toy.deaf)
        while len(pool._workers) < 3:
            await asyncio.sleep(0.02)
        pids = {worker._process.pid for worker in pool._workers}
        assert len(set(await asyncio.gather(*(pool.run(toy.pid) for _ in range(6))))) == 2
        await pool.close()
        assert not any(map(psutil.pid_exists, pids))

    asyncio.run(asyncio.wait_for(main(), 60))


def test_a_finished_errand_leaves_its_notes_and_no_process(toy, monkeypatch):
    async def main():
        pool, notes = Pool(Budget(workers=2)), asyncio.Queue()
        monkeypatch.setattr(_notices, "say_once", notes.put_nowait)
        pool.open(toy.noting)
        assert (await notes.get(), len(pool._workers)) == ("A note.", 2)
        await pool.close()

    asyncio.run(asyncio.wait_for(main(), 60))


def test_time_is_capped(toy):
    async def story(pool):
        with pytest.raises(ScenarioError, match="more than the 3 s"):
            await pool.run(toy.deaf)
        assert await pool.run(toy.pid)

    with_pool(story, job_s=3)


def test_memory_is_capped(toy):
    async def story(pool):
        with pytest.raises(ScenarioError, match=r"0\.1 GB of memory"):
            await pool.run(partial(toy.hoarding, 120_000_000))
        assert await pool.run(toy.pid)

    with_pool(story, memory_bytes=10**8)


def test_the_pool_outlives_faults_and_crashes(toy):
    async def story(pool):
        for job in (toy.faulty, toy.dying, toy.dying, toy.dying):
            with pytest.raises(RefusalError, match="broke off"):
                await pool.run(job)
        assert await pool.run(toy.pid)

    with_pool(story)
