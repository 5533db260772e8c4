"""How many of a Dask cluster's slots a cycle keeps busy, and on how many connections.

    python benchmarks/cluster.py [--slots 256] [--series 1024] [--seconds 60]

The scheduler and its workers run on loopback. Each series is new, so that it needs a
selection, and has five prices. Its task sleeps before it computes, as a long selection
would. One machine cannot hold a process for each slot, so here a slot is a thread.
"""

import argparse
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import distributed
import numpy as np
import psycopg

from jobs.cycle import run_cycle
from jobs.loading.load import load
from jobs.running.executors.inline import InlineExecutor
from jobs.running.executors.interface import Executor
from jobs.running.executors.opening import open_executor
from jobs.running.runtime import Report, Runtime, reported
from jobs.settings.config import Config
from service.series.calendars import Frequency
from service.sources.observations import Observations, Reading
from service.store.database.connection import Location, open_database
from service.store.embedded import EmbeddedServer

SETTINGS = {"defaults": {"models": [], "horizon": 1, "stale_after_days": 0}}
CONNECTIONS = (
    "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'wavecast'"
)


class InThreads(distributed.WorkerPlugin):
    """Takes the place of wavecast's own plugin, which starts a process for each slot."""

    def setup(self, worker: distributed.Worker) -> None:
        self.version, self.executor = version("wavecast"), InlineExecutor()


def after_sleep(seconds: float, function: Callable[..., Any], *arguments: Any) -> Any:
    began = time.time()
    time.sleep(seconds)
    return function(*arguments), (began, time.time())


@dataclass
class Sleeping:
    cluster: Executor
    seconds: float
    spans: list[tuple[float, float]] = field(default_factory=list)
    """When each task began and ended."""

    @property
    def workers(self) -> int:
        return self.cluster.workers

    def submit(
        self, function: Callable[..., Any], *args: Any, time_limit: float | None = None
    ) -> Future[Any]:
        future: Future[Any] = Future()

        def pass_on(task: Future[Any]) -> None:
            if not future.set_running_or_notify_cancel():
                return
            if task.exception():
                future.set_exception(task.exception())
            else:
                result, span = task.result()
                self.spans.append(span)
                future.set_result(result)

        task = self.cluster.submit(after_sleep, self.seconds, function, *args)
        task.add_done_callback(pass_on)
        return future


def made_up(count: int) -> Reading:
    months = np.arange("2020-01", "2020-06", dtype="datetime64[M]").astype(
        "datetime64[D]"
    )
    walks = 100 + np.random.default_rng(0).normal(size=(count, len(months))).cumsum(1)
    return Reading(
        tuple(
            Observations(f"series {number}", months, walk, Frequency.MONTHLY, None)
            for number, walk in enumerate(walks)
        )
    )


def most_connections(runtime: Runtime, url: str) -> int:
    """Runs a cycle, and counts its connections ten times a second."""
    counts, done = [], threading.Event()

    def watch() -> None:
        with psycopg.connect(url, autocommit=True) as connection:
            while not done.wait(0.1):
                counts.append(connection.execute(CONNECTIONS).fetchone()[0])

    threading.Thread(target=watch, daemon=True).start()
    with reported(runtime, "run") as report:
        run_cycle(runtime, report)
    done.set()
    print(report.summary)
    return max(counts)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--slots", type=int, default=256)
    parser.add_argument("--series", type=int, default=1024)
    parser.add_argument("--seconds", type=float, default=60)
    given = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as scratch,
        EmbeddedServer(Path(scratch)).use() as url,
        open_database(Location(database_url=url)) as engine,
        distributed.LocalCluster(
            host="127.0.0.1",
            dashboard_address=None,
            n_workers=2,
            threads_per_worker=given.slots // 2,
            local_directory=scratch,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        open_executor(dask_scheduler=cluster.scheduler_address) as executor,
    ):
        client.register_plugin(InThreads(), name="wavecast")
        sleeping = Sleeping(executor, given.seconds)
        runtime = Runtime(engine, Config.model_validate(SETTINGS), sleeping)
        load(runtime, Report(), made_up(given.series), "made up", accept=True)
        connections = most_connections(runtime, url)
    began, ended = np.sort(np.array(sleeping.spans), axis=0).T
    at_once = np.arange(1, len(began) + 1) - np.searchsorted(ended, began)
    mean = (ended - began).sum() / (ended[-1] - began[0])
    print(
        f"{len(began):,} tasks in {ended[-1] - began[0]:.0f} s; of {given.slots} slots, "
        f"{at_once.max()} were busy at once and {mean:.0f} on average; "
        f"at most {connections} connections"
    )


if __name__ == "__main__":
    main()
