"""Runs a job on many series at once, each under its lock and in one transaction."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection

from jobs.running.drivers import DriverLoader, unknown_drivers
from jobs.running.executors.interface import ExecutorDownError, WorkerLostError
from jobs.running.inputs import suppliers
from jobs.running.runtime import Entry, Report, Runtime, now
from jobs.running.series_work import (
    POLL_INTERVAL,
    DeferredError,
    SeriesWork,
    StoppedError,
)
from jobs.running.settings import apply_settings
from jobs.settings.stored import settings_of
from service.errors import FailedError, suggestion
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
_MOST_THREADS = 32
"""Each thread holds a connection, and by default PostgreSQL allows 100."""


def active_series(
    runtime: Runtime, report: Report, names: Sequence[str]
) -> tuple[list[Series], dict[str, Series]]:
    """The series that a command is for, and all that are stored.

    A command is for the series named, or else for all. Paused ones are left out.
    """
    apply_settings(runtime, report)
    with runtime.engine.connect() as connection:
        known = catalogue.list_series(connection)
    chosen = catalogue.named(known, names) if names else list(known.values())
    if names:
        paused = [one.name for one in chosen if one.is_paused]
        report.warnings += [f"{name} is paused; resume it first." for name in paused]
    stored_names = known.keys() | catalogue.present_names(known)
    told = stored_names | {work.series for work in report.failing}
    unknown = [name for name in runtime.config.series if name not in told]
    if not known:
        report.warnings.append(
            "There are no series yet. Load some with: wavecast ingest FILE"
        )
    elif unknown:
        hint = f" {suggestion(unknown[0], known)}" if len(unknown) == 1 else ""
        report.warnings.append(
            f"The settings name series that have no prices: {', '.join(unknown)}.{hint}"
        )
    active = [series for series in chosen if not series.is_paused]
    for series in active:
        if settings_of(series).drivers != "all":
            for warning in unknown_drivers(series, known):
                report.warn(warning)
    return active, known


def each_series(
    runtime: Runtime,
    report: Report,
    job: str,
    do_work: Callable[[SeriesWork], None],
    names: Sequence[str] = (),
    is_due: IsDue = lambda series, known: True,
    with_members: bool = False,
) -> list[Series]:
    """Works on each series that `is_due`, and returns all that the command is for.

    A series' results commit together or not at all, and its failure stops no other.
    Formulas come last, since they use their members' forecasts. `with_members` adds
    those members to the series that are named.
    """
    chosen, known = active_series(runtime, report, names)
    formulas = [one.name for one in chosen if settings_of(one).formula]
    others = {one.name: one for one in chosen if not settings_of(one).formula}
    for name in formulas if with_members else ():
        members = suppliers(name, settings_of(known[name]), known).values()
        others |= {
            one.name: one
            for one in members
            if one.frequency is known[name].frequency and not one.is_paused
        }

    def dispatch(series: Iterable[Series]) -> None:
        due = [one for one in series if is_due(one, known)]
        if due:
            _Dispatcher(runtime, report, job, do_work, is_due, known, due).run()

    dispatch(others.values())
    if formulas:
        with runtime.engine.connect() as connection:
            known = catalogue.list_series(connection)
        # A formula that could not be calculated has been reported once already.
        failed = {work.series for work in report.failing}
        dispatch(
            known[name] for name in formulas if name in known and name not in failed
        )
    return chosen


@dataclass
class _Dispatcher:
    """Hands the series to threads, the quick ones first.

    A series is slow if it needs a selection, is locked by another process, or failed
    last time and so may hang.
    """

    runtime: Runtime
    report: Report
    job: str
    do_work: Callable[[SeriesWork], None]
    is_due: IsDue
    known: Mapping[str, Series]
    due: Sequence[Series]

    def __post_init__(self) -> None:
        self._driver_loader = DriverLoader(self.known)
        self._stopping = threading.Event()
        self._connections: dict[int, CancellableConnection] = {}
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
        healthy = [one for one in self.due if not one.is_failing]
        quick = deque(one for one in healthy if one.has_selection)
        slow = deque(one for one in healthy if not one.has_selection)
        slow.extend(one for one in self.due if one.is_failing)
        running: dict[Future[bool], Series] = {}
        refit_only = True
        most_running, head_start_ends, recount_at = 0, 0.0, 0.0
        while True:
            if self.runtime.stopping.is_set():
                raise KeyboardInterrupt
            awaits_refits = bool(running) and time.monotonic() < head_start_ends
            if refit_only and not quick and not awaits_refits:
                refit_only = False
                self.runtime.on_refitted()
            if time.monotonic() >= recount_at:
                workers = self.runtime.executor.workers
                most_running = min(workers + _SPARE_THREADS, _MOST_THREADS)
                recount_at = time.monotonic() + _RECOUNT_INTERVAL
            waiting = quick if refit_only or self.runtime.refits_only else slow
            while waiting and len(running) < most_running:
                series = waiting.popleft()
                running[threads.submit(self._attempt, series, refit_only)] = series
                head_start_ends = time.monotonic() + _HEAD_START
            if not running:
                return
            for attempt in wait(running, POLL_INTERVAL, FIRST_COMPLETED).done:
                series = running.pop(attempt)
                if attempt.result():
                    self._progress(series, 1)
                else:
                    slow.appendleft(series)

    def _attempt(
        self, series: Series, refit_only: bool, may_repeat: bool = True
    ) -> bool:
        """False if the series was deferred.

        Raises only if the database or the cluster is away, which is no series' fault.
        """
        started = now()
        with (
            self.runtime.engine.connect() as connection,
            CancellableConnection(connection) as cancellable,
        ):
            self._connections[series.id] = cancellable
            try:
                with connection.begin():
                    entries = self._work_locked(connection, series, refit_only, started)
            except (DeferredError, StoppedError):
                return False
            except ExecutorDownError:
                raise
            except Exception as error:
                failure = error
                is_accident = cancellable.is_broken or isinstance(
                    error, WorkerLostError
                )
            else:
                self.report.entries += entries
                return True
            finally:
                del self._connections[series.id]
        if self._stopping.is_set() or self.runtime.stopping.is_set():
            return False
        if is_accident and may_repeat:
            log.warning("%s gets a second try. %s", series.name, explain(failure))
            return self._attempt(series, refit_only, may_repeat=False)
        failed = Work(self.job, series.name)
        self.report.fail(self.runtime.engine, failed, started, failure)
        return True

    def _work_locked(
        self,
        connection: Connection,
        series: Series,
        refit_only: bool,
        started: datetime,
    ) -> list[Entry]:
        self._lock(connection, series, refit_only)
        # Another process may have done the work, or paused or removed the series.
        fresh = catalogue.list_series(connection, series.id).get(series.name)
        if fresh is None or fresh.is_paused or not self.is_due(fresh, self.known):
            return []
        work = SeriesWork(
            runtime=self.runtime,
            connection=connection,
            series=fresh,
            known=self.known,
            driver_loader=self._driver_loader,
            refit_only=refit_only,
            stopping=self._stopping,
            on_progress=lambda share: self._progress(series, share),
        )
        self.do_work(work)
        job = Work(self.job, fresh.name)
        if fresh.is_failing and not work.faults and failures.end(connection, job):
            work.did(self.job, "working again")
        done = [(Work(one.job, one.series), one.message) for one in work.entries]
        runs.log_runs(connection, started, done)
        if work.faults:
            message = (
                f"{work.faults[-1]}. That is a bug in wavecast; the other models ran."
            )
            failures.begin(connection, job, message)
            runs.log_runs(connection, started, [(job, message)], failed=True)
            work.entries.append(Entry(self.job, fresh.name, message, failed=True))
        self.report.warnings += work.warnings
        return work.entries

    def _lock(self, connection: Connection, series: Series, refit_only: bool) -> None:
        deadline = time.monotonic() + _LOCK_PATIENCE
        while not self._stopping.is_set():
            if locks.try_for(connection, locks.Lock.SERIES, series.id):
                return
            if refit_only:
                raise DeferredError
            if time.monotonic() > deadline:
                raise FailedError(
                    "Another wavecast process has held this series for an hour. "
                    "Is it frozen?"
                )
            self._stopping.wait(POLL_INTERVAL)
        raise StoppedError

    def _progress(self, series: Series, share: float) -> None:
        with self._counting:
            self._total += round(100 * share) - self._percents.get(series.id, 0)
            self._percents[series.id] = round(100 * share)
            self.runtime.on_progress(self._total, 100 * len(self.due))
