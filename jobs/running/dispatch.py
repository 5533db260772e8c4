"""Runs a job on batches of series, each batch under its locks and in one transaction."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial

from sqlalchemy import Connection

from jobs.running.drivers import DriverLoader
from jobs.running.executors.interface import ExecutorDownError, WorkerLostError
from jobs.running.runtime import Entry, Report, Runtime, now
from jobs.running.series_work import POLL_INTERVAL, Batch, SeriesWork, StoppedError
from service.errors import FailedError
from service.store.database import locks
from service.store.database.cancellation import CancellableConnection
from service.store.database.errors import explain
from service.store.operations import failures, runs
from service.store.operations.failures import Work
from service.store.prices import catalogue
from service.store.prices.catalogue import Series

IsDue = Callable[[Series, Mapping[str, Series]], bool]

log = logging.getLogger(__name__)

_RECOUNT_INTERVAL = 5.0
"""Seconds between counts of the workers. A cluster's come and go."""
_HEAD_START = 10.0
"""Seconds that slow work waits for the last refits, which may be hanging."""
_LOCK_PATIENCE = 3600.0
"""Seconds after which another process that holds a series is reported as frozen."""
_SPARE_THREADS = 2
"""Threads beyond the workers, so that the workers stay busy while results are saved."""
_MOST_THREADS = 16
"""Each works on a batch, and holds a connection."""
_LARGEST_BATCH = 64
"""By default, PostgreSQL has room for this many locks for each connection."""


@dataclass(frozen=True)
class Job:
    name: str
    do_work: Callable[[Batch], None]
    is_due: IsDue
    is_slow: bool


@dataclass
class _Left:
    """The series of a batch that are still to do."""

    slow: list[Series] = field(default_factory=list)
    locked: list[Series] = field(default_factory=list)
    """Another process has them."""
    failed_together: list[Series] = field(default_factory=list)


@dataclass
class Dispatcher:
    """Hands batches of series to threads, the quick ones first.

    A series is slow if it needs a selection, is locked by another process, or failed
    last time and so may hang. Slow ones share a batch only if there are more workers
    than threads. If a batch fails, it is rolled back, and each series is done alone.
    """

    runtime: Runtime
    report: Report
    job: Job
    known: Mapping[str, Series]
    due: Sequence[Series]

    def __post_init__(self) -> None:
        self._driver_loader = DriverLoader(self.known)
        self._stopping = threading.Event()
        self._connections: dict[int, CancellableConnection] = {}
        self._alone = {one.id for one in self.due if one.is_failing}
        self._n_threads = self._workers_per_batch = self._n_workers = 1
        self._counting = threading.Lock()
        self._percents: dict[int, int] = {}
        self._total = 0

    def run(self) -> None:
        with ThreadPoolExecutor(_MOST_THREADS, "series") as threads:
            try:
                self._hand_out(threads)
            finally:
                self._stopping.set()
                for connection in list(self._connections.values()):
                    connection.cancel()

    def _hand_out(self, threads: ThreadPoolExecutor) -> None:
        quick: deque[Series] = deque()
        slow: deque[Series] = deque()
        for one in sorted(self.due, key=lambda one: one.is_failing):
            is_quick = one.has_selection and not (one.is_failing or self.job.is_slow)
            (quick if is_quick else slow).append(one)
        running: dict[Future[_Left], deque[Series]] = {}
        refit_only = True
        head_start_ends, recount_at = 0.0, 0.0
        while True:
            if self.runtime.stopping.is_set():
                raise KeyboardInterrupt
            awaits_refits = bool(running) and time.monotonic() < head_start_ends
            if refit_only and not quick and not awaits_refits:
                refit_only = False
                self.runtime.on_refitted()
            if time.monotonic() >= recount_at:
                self._count_workers()
                recount_at = time.monotonic() + _RECOUNT_INTERVAL
            while len(running) < self._n_threads:
                # A batch that failed may come back after the slow work has begun.
                is_quick = bool(quick) or refit_only or self.runtime.refits_only
                waiting = quick if is_quick else slow
                batch = self._take(waiting, is_quick, len(running))
                if not batch:
                    break
                running[threads.submit(self._attempt, batch, is_quick)] = waiting
                head_start_ends = time.monotonic() + _HEAD_START
            if not running:
                return
            for attempt in wait(running, POLL_INTERVAL, FIRST_COMPLETED).done:
                waiting, left = running.pop(attempt), attempt.result()
                self._alone |= {one.id for one in left.locked + left.failed_together}
                slow.extendleft(left.locked + left.slow)
                waiting.extendleft(left.failed_together)

    def _count_workers(self) -> None:
        workers = self._n_workers = self.runtime.executor.workers
        self._n_threads = min(workers + _SPARE_THREADS, _MOST_THREADS)
        # Twice the tasks that can run, so that none idles while a batch awaits its last.
        is_many = workers + _SPARE_THREADS > _MOST_THREADS
        self._workers_per_batch = (
            math.ceil(2 * workers / _MOST_THREADS) if is_many else 1
        )

    def _take(
        self, waiting: deque[Series], is_quick: bool, n_running: int
    ) -> list[Series]:
        if is_quick:
            size = math.ceil(len(self.due) / min(self._n_workers, _MOST_THREADS))
        else:
            share = math.ceil(len(waiting) / (self._n_threads - n_running))
            size = min(share, self._workers_per_batch)
        batch: list[Series] = []
        while waiting and len(batch) < min(size, _LARGEST_BATCH):
            if batch and not self._alone.isdisjoint((batch[0].id, waiting[0].id)):
                break
            batch.append(waiting.popleft())
        return batch

    def _attempt(
        self, batch: list[Series], refit_only: bool, may_repeat: bool = True
    ) -> _Left:
        """Raises only if the database or the cluster is away, which is no series' fault."""
        started, first = now(), batch[0]
        with (
            self.runtime.engine.connect() as connection,
            CancellableConnection(connection) as cancellable,
        ):
            self._connections[first.id] = cancellable
            try:
                with connection.begin():
                    locked = self._lock(connection, batch, refit_only)
                    works = self._work(connection, locked, refit_only, started)
            except StoppedError:
                return _Left(slow=batch)
            except ExecutorDownError:
                raise
            except Exception as error:
                failure = error
                is_accident = cancellable.is_broken or isinstance(
                    error, WorkerLostError
                )
            else:
                return self._report(batch, locked, works)
            finally:
                del self._connections[first.id]
        if self._stopping.is_set() or self.runtime.stopping.is_set():
            return _Left(slow=batch)
        if is_accident and may_repeat:
            who = first.name if len(batch) == 1 else f"A batch of {len(batch)} series"
            log.warning("%s gets a second try. %s", who, explain(failure))
            return self._attempt(batch, refit_only, may_repeat=False)
        if len(batch) > 1:
            log.info("%d series are tried one by one. %s", len(batch), explain(failure))
            return _Left(failed_together=batch)
        failed = Work(self.job.name, first.name)
        self.report.fail(self.runtime.engine, failed, started, failure)
        self._progress(first, 1)
        return _Left()

    def _lock(
        self, connection: Connection, batch: list[Series], refit_only: bool
    ) -> list[Series]:
        """Those that it got. It waits only for a slow series that is alone."""
        deadline = time.monotonic() + _LOCK_PATIENCE
        while not self._stopping.is_set():
            ids = [one.id for one in batch]
            got = locks.try_for_each(connection, locks.Lock.SERIES, ids)
            if got or refit_only or len(batch) > 1:
                return [one for one in batch if one.id in got]
            if time.monotonic() > deadline:
                raise FailedError(
                    "Another wavecast process has held this series for an hour. "
                    "Is it frozen?"
                )
            self._stopping.wait(POLL_INTERVAL)
        raise StoppedError

    def _work(
        self,
        connection: Connection,
        locked: list[Series],
        refit_only: bool,
        started: datetime,
    ) -> Batch:
        # Another process may have done the work, or paused or removed a series.
        present = catalogue.list_series(connection, [one.id for one in locked])
        works = [
            SeriesWork(
                runtime=self.runtime,
                connection=connection,
                series=series,
                known=self.known,
                driver_loader=self._driver_loader,
                refit_only=refit_only,
                n_workers=self._workers_per_batch,
                stopping=self._stopping,
                on_progress=partial(self._progress, series),
            )
            for series in filter(None, (present.get(one.name) for one in locked))
            if not series.is_paused and self.job.is_due(series, self.known)
        ]
        if works:
            self.job.do_work(works)
            _log(self.job.name, [one for one in works if not one.is_deferred], started)
        return works

    def _report(self, batch: list[Series], locked: list[Series], works: Batch) -> _Left:
        deferred = {work.series.id for work in works if work.is_deferred}
        for work in works:
            if not work.is_deferred:
                self.report.entries += work.entries
                self.report.warnings += work.warnings
        left, got = _Left(), {one.id for one in locked}
        for series in batch:
            if series.id not in got:
                left.locked.append(series)
            elif series.id in deferred:
                left.slow.append(series)
            else:
                self._progress(series, 1)
        return left

    def _progress(self, series: Series, share: float) -> None:
        with self._counting:
            self._total += round(100 * share) - self._percents.get(series.id, 0)
            self._percents[series.id] = round(100 * share)
            self.runtime.on_progress(self._total, 100 * len(self.due))


def _log(job: str, batch: Batch, started: datetime) -> None:
    """Logs what was done, and begins or ends each series' failure."""
    if not batch:
        return
    connection = batch[0].connection
    for work in batch:
        own = Work(job, work.series.name)
        if work.series.is_failing and not work.faults and failures.end(connection, own):
            work.did(job, "working again")
    entries = [entry for work in batch for entry in work.entries]
    done = [(Work(one.job, one.series), one.message) for one in entries]
    runs.log_runs(connection, started, done)
    for work in batch:
        if work.faults:
            own = Work(job, work.series.name)
            message = (
                f"{work.faults[-1]}. That is a bug in wavecast; the other models ran."
            )
            failures.begin(connection, own, message)
            runs.log_runs(connection, started, [(own, message)], failed=True)
            work.entries.append(Entry(job, own.series, message, failed=True))
