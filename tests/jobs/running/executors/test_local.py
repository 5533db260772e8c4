import fcntl
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest

from jobs.running.executors import local
from jobs.running.executors.inline import InlineExecutor
from jobs.running.executors.interface import TaskError
from jobs.running.executors.local import usable_cores
from jobs.running.executors.opening import open_executor
from tests.jobs.running.executors import tasks
from tests.processes import eventually, is_alive, python

SPINNING_PARENT = """
import sys
from jobs.running.executors.opening import open_executor
from tests.jobs.running.executors.tasks import spin
try:
    with open_executor(2) as executor:
        futures = [executor.submit(spin, sys.argv[1]) for _ in range(5)]
        print("submitted", flush=True)
        futures[0].result()
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.fixture(scope="module")
def executor():
    with open_executor(1) as executor:
        yield executor


@pytest.fixture
def pid_file(tmp_path):
    return tmp_path / "pids"


def test_results_and_exceptions_come_back_as_they_are(executor):
    for each in (executor, InlineExecutor()):
        assert each.submit(pow, 2, 10).result() == 1024
        assert isinstance(each.submit(divmod, 1, 0).exception(), ZeroDivisionError)
        assert (
            repr(each.submit(tasks.time_out, time_limit=60).exception())
            == "TimeoutError('my own')"
        )


def test_a_task_past_its_limit_is_stopped_and_the_next_one_runs(executor, pid_file):
    hung = executor.submit(tasks.spin, pid_file, time_limit=0.5)
    following = executor.submit(pow, 3, 2)
    with pytest.raises(TaskError, match=r"time limit of 0\.5 s"):
        hung.result()
    assert following.result() == 9
    assert not any(map(is_alive, tasks.logged_pids(pid_file)))


def test_time_spent_queueing_does_not_count_against_the_limit(executor):
    executor.submit(time.sleep, 1.2)
    assert executor.submit(pow, 3, 2, time_limit=1).result() == 9


def test_a_killed_worker_costs_only_its_task(executor, pid_file):
    doomed = executor.submit(tasks.spin, pid_file)
    following = executor.submit(pow, 3, 2)
    os.kill(eventually(lambda: tasks.logged_pids(pid_file))[0], signal.SIGKILL)
    with pytest.raises(TaskError, match="was killed"):
        doomed.result()
    assert following.result() == 9


@pytest.mark.parametrize("pause", [0, 0.3])
def test_a_worker_killed_while_idle_costs_nothing(executor, pause):
    worker = executor.submit(os.getpid).result()
    os.kill(worker, signal.SIGKILL)
    time.sleep(pause)
    assert executor.submit(os.getpid).result() != worker


def test_a_task_that_cannot_be_sent_fails_alone(executor):
    assert "local object" in str(executor.submit(lambda: 1).exception())
    assert executor.submit(pow, 3, 2).result() == 9


def test_nothing_starts_before_the_first_task(pid_file):
    before = set(psutil.Process().children())
    with open_executor(2, partial(tasks.log_pid, pid_file)):
        assert set(psutil.Process().children()) <= before
    assert not pid_file.exists()


def test_many_threads_share_the_workers_after_one_warm_up(pid_file):
    with (
        open_executor(2, partial(tasks.log_pid, pid_file)) as executor,
        ThreadPoolExecutor(8) as threads,
    ):
        waiting = [
            executor.submit(tasks.wait_for_pids, pid_file, 3, time_limit=60)
            for _ in range(2)
        ]
        squares = threads.map(lambda n: executor.submit(pow, n, 2).result(), range(200))
        assert list(squares) == [n * n for n in range(200)]
    warmed, *workers = waiting[0].result()
    assert len(set(workers)) == len(workers) == 2
    assert warmed in workers
    assert not any(map(is_alive, workers))


def test_a_failed_warm_up_is_reported_and_stops_no_task(caplog):
    with open_executor(1, tasks.time_out) as executor:
        assert executor.submit(pow, 3, 2).result() == 9
    assert "my own" in caplog.text


def test_workers_inherit_no_descriptor_and_start_no_blas_threads(monkeypatch, pid_file):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    with pid_file.open("w") as file, open_executor(1) as executor:
        descriptor = fcntl.fcntl(file, fcntl.F_DUPFD, 200)
        assert tasks.is_open(descriptor)
        assert not executor.submit(tasks.is_open, descriptor).result()
        assert executor.submit(tasks.count_blas_threads).result() == 1
        os.close(descriptor)


def test_an_exception_ends_running_and_waiting_tasks(pid_file):
    futures = []

    def fail_midway():
        with open_executor(1) as executor:
            futures.extend(executor.submit(tasks.spin, pid_file) for _ in range(3))
            eventually(pid_file.exists)
            raise LookupError

    with pytest.raises(LookupError):
        fail_midway()
    assert [type(future.exception(0)) for future in futures] == [TaskError] * 3
    assert not any(map(is_alive, tasks.logged_pids(pid_file)))


@pytest.mark.parametrize("workers_begun", [0, 2])
def test_ctrl_c_reaches_the_parent_alone_and_leaves_no_worker(pid_file, workers_begun):
    with python(SPINNING_PARENT, pid_file) as parent:
        parent.stdout.readline()
        eventually(lambda: len(tasks.logged_pids(pid_file)) >= workers_begun)
        children = eventually(lambda: psutil.Process(parent.pid).children()[1:])
        os.killpg(parent.pid, signal.SIGINT)
        assert parent.communicate(timeout=30) == ("interrupted\n", "")
    assert not any(is_alive(child.pid) for child in children)


@pytest.mark.skipif(
    sys.platform != "linux", reason="Elsewhere a worker must get the GIL to notice."
)
def test_no_worker_outlives_a_killed_parent(pid_file):
    with python(SPINNING_PARENT, pid_file) as parent:
        eventually(lambda: len(tasks.logged_pids(pid_file)) == 2)
        parent.kill()
        eventually(lambda: not any(map(is_alive, tasks.logged_pids(pid_file))))


@pytest.mark.parametrize(
    ("quota", "cores"),
    [("max 100000", 16), ("150000 100000", 2), ("9900000 100000", 16)],
)
def test_a_container_gets_workers_for_its_share_of_the_cores(
    monkeypatch, tmp_path, quota, cores
):
    (tmp_path / "cpu.max").write_text(quota)
    monkeypatch.setattr(local, "_CPU_QUOTA", tmp_path / "cpu.max")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    assert usable_cores() == cores
