"""A real Dask cluster on loopback."""

import json
import subprocess
import sys
from contextlib import ExitStack

import pytest

from jobs.running.executors.interface import TaskError
from jobs.running.executors.opening import open_executor
from service.errors import FailedError
from service.store.admin.backup import write_backup
from service.store.database.connection import Location, open_database
from tests.acceptance.deployment import (
    CALM,
    ROUGH,
    SETTINGS,
    cycle_here,
    publish,
    results,
    workers_of,
)
from tests.jobs.running.executors import tasks
from tests.processes import ROOT, eventually, is_alive

distributed = pytest.importorskip("distributed")

LOOPBACK = (
    "--host",
    "127.0.0.1",
    "--no-dashboard",
    "--dashboard-address",
    "127.0.0.1:0",
)
STUDY = (
    "study",
    "prices.csv",
    "--series",
    "zinc",
    "--from",
    "2012-01",
    "--horizon",
    2,
    "--wavelet",
    "haar",
    "--levels",
    1,
    "--workers",
    1,
)


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.start_scheduler(0)

    def start(self, program, *arguments):
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{program}",
            *LOOPBACK,
            *map(str, arguments),
        ]
        log = self.stack.enter_context((self.folder / "dask.log").open("a"))
        process = self.stack.enter_context(
            subprocess.Popen(command, cwd=ROOT, stdout=log, stderr=log)
        )
        self.stack.callback(process.kill)
        return process

    def start_scheduler(self, port):
        file = self.folder / f"scheduler-{port}.json"
        self.scheduler = self.start(
            "scheduler", "--port", port, "--scheduler-file", file
        )
        eventually(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def start_worker(self, *options):
        return self.start(
            "worker",
            self.address,
            "--nthreads",
            1,
            "--local-directory",
            self.folder,
            *options,
        )


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:
        yield Cluster(tmp_path, stack)


def test_results_are_those_of_local_work_though_a_worker_is_killed_mid_run(
    wavecast, cluster, tmp_path
):
    url = wavecast.environment["WAVECAST_DATABASE_URL"]
    wavecast.configure(SETTINGS)
    publish(wavecast.folder, CALM)
    cycle_here(wavecast.folder, url)
    with open_database(Location(database_url=url)) as engine:
        write_backup(engine, tmp_path / "before.zip", overwrite=False)
    publish(wavecast.folder, ROUGH)
    cycle_here(wavecast.folder, url)
    local, studied = results(url), wavecast.here.rows(*STUDY)
    wavecast.here("db", "restore", "before.zip", "--overwrite")

    wavecast.configure(f"dask_scheduler = '{cluster.address}'\n{SETTINGS}")
    doomed = cluster.start_worker("--no-nanny")
    with wavecast.started("run") as run:
        [computing] = eventually(lambda: workers_of(doomed.pid))
        assert workers_of(run.pid) == []
        doomed.kill()
        eventually(lambda: not is_alive(computing.pid))
        cluster.start_worker("--no-nanny")
        assert run.wait(120) == 0, run.log.read_text()
    assert results(url) == local

    def count_finished():
        with distributed.Client(cluster.address, set_as_default=False) as client:
            return sum(
                client.run(
                    lambda dask_worker: dask_worker.state.executed_count
                ).values()
            )

    before = count_finished()
    assert wavecast.rows(*STUDY) == studied != []
    assert count_finished() > before


def test_the_time_limit_holds_under_a_nanny_and_a_new_scheduler_is_found(
    cluster, tmp_path, monkeypatch
):
    with open_executor(dask_scheduler=cluster.address) as executor:
        monkeypatch.setattr("jobs.running.executors.dask_cluster._CONNECT_TIMEOUT", 60)
        with monkeypatch.context() as patch:
            patch.setattr("jobs.running.executors.dask_cluster._WORKER_PATIENCE", 0.1)
            with pytest.raises(TaskError, match="has no workers"):
                executor.submit(len, "abc").result(60)
        nanny = cluster.start_worker()
        with pytest.raises(TaskError, match=r"time limit of 0\.5 s"):
            executor.submit(tasks.spin, tmp_path / "book", time_limit=0.5).result(120)
        with pytest.raises(TimeoutError, match="my own"):
            executor.submit(tasks.time_out).result(120)

        family = workers_of(nanny.pid)
        nanny.kill()
        cluster.scheduler.kill()
        eventually(lambda: not any(is_alive(one.pid) for one in family))
        monkeypatch.setattr("jobs.running.executors.dask_cluster._CONNECT_TIMEOUT", 1)
        with pytest.raises(FailedError, match=cluster.address):
            executor.submit(len, "abc").result(120)
        monkeypatch.setattr("jobs.running.executors.dask_cluster._CONNECT_TIMEOUT", 60)
        cluster.start_scheduler(cluster.address.rpartition(":")[2])
        cluster.start_worker("--no-nanny")
        assert executor.submit(len, "abc").result(120) == 3
