"""Runs a job on every series: side by side, each under its lock and in one transaction."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, TypeVar

from sqlalchemy import Connection

from jobs.running.executors.interface import ExecutorDownError, WorkerLostError
from jobs.running.inputs import daily_series, load_daily
from jobs.running.runtime import Entry, Report, Runtime, now
from jobs.running.tasks import Task, refit_without_selecting, run_stages
from service.errors import FailedError, suggestion
from service.forecasting.advance import Outcome, Stage, issues_needed
from service.forecasting.policy import Policy
from service.series.timeline import Timeline
from service.store.database import locks
from service.store.database.cancellation import CancellableConnection
from service.store.database.errors import explain
from service.store.operations import failures, runs
from service.store.operations.failures import Work
from service.store.prices import catalogue, prices
from service.store.prices.catalogue import Series
from service.store.results import flags, forecasts, selections

T = TypeVar("T")
IsDue = Callable[[Series, Mapping[str, Series]], bool]

log = logging.getLogger(__name__)

_LOOK_INTERVAL = 0.2
"""Seconds between looks at whether to stop, while waiting for a lock or a worker."""
_RECOUNT_INTERVAL = 5.0
_HEAD_START = 10.0
"""Seconds that slow work waits for the last refits, which may be hanging."""
_LOCK_PATIENCE = 3600.0
"""Seconds. A process that holds a series for longer is taken to be frozen, which its operator must hear of."""
# More threads than workers, so that the workers stay busy while results are stored.
_SPARE_THREADS = 2
_MOST_THREADS = 32
"""Each holds a connection, and a PostgreSQL server has 100 unless told otherwise."""


class _StoppedError(Exception):
    """The command is ending. The series' transaction is rolled back, and the next run does its work."""


class DeferredError(Exception):
    """The series would take long. Its transaction is rolled back, and it gets a turn after the quick ones."""


@dataclass
class SeriesWork:
    """One series' turn at a job."""

    runtime: Runtime
    connection: Connection
    series: Series
    known: Mapping[str, Series]
    refit_only: bool
    """True while quick series may be waiting. Work that would be slow then raises `DeferredError`."""
    stopping: threading.Event
    on_progress: Callable[[float], None]
    """Takes the share of this series' work that is done."""
    entries: list[Entry] = field(default_factory=list)

    def did(self, job: str, message: str) -> None:
        self.entries.append(Entry(job, self.series.name, message))

    @cached_property
    def policy(self) -> Policy:
        return self.runtime.config.policy(self.series.name, self.series.frequency)

    @cached_property
    def timeline(self) -> Timeline:
        config, series = self.runtime.config, self.series
        linked = daily_series(self.known, series.name, config)
        daily = load_daily(self.connection, linked, config) if linked else None
        stored = prices.load_prices(self.connection, [series.id])[series.id]
        return Timeline(
            stored.periods,
            stored.values,
            config.calendar(series.name, series.frequency),
            daily,
        )

    @property
    def newest(self) -> int:
        return len(self.timeline) - 1

    def compute(
        self, origins: Sequence[int], steps: Collection[Stage], force: bool = False
    ) -> Outcome:
        """Loads the state the series had at the first of `origins`, and has a worker take it through them."""
        return self._on_worker(run_stages, origins, steps, force)

    def refit(self, origins: Sequence[int]) -> Outcome:
        """Like `compute` with every step, but puts the series off rather than select."""
        if outcome := self._on_worker(refit_without_selecting, origins):
            return outcome
        raise DeferredError

    def _on_worker(
        self, function: Callable[..., T], origins: Sequence[int], *more: Any
    ) -> T:
        connection, series_id, period = (
            self.connection,
            self.series.id,
            self.timeline.periods[origins[0]],
        )
        task = Task(
            self.timeline,
            origins,
            self.policy,
            selections.load_selection(connection, series_id, period),
            flags.load_flags(connection, series_id, period),
            forecasts.load_issued(
                connection, series_id, period, issues_needed(self.policy)
            ),
        )
        future = self.runtime.executor.submit(
            function, task, *more, time_limit=self.runtime.config.time_limit
        )
        while not wait([future], _LOOK_INTERVAL).done:
            if self.stopping.is_set():
                future.cancel()
                raise _StoppedError
        return future.result()


def active_series(
    runtime: Runtime, report: Report, names: Sequence[str]
) -> tuple[list[Series], dict[str, Series]]:
    """The series that a command is for, those named or else all, less the paused; and all that are known."""
    with runtime.engine.connect() as connection:
        known = catalogue.list_series(connection)
    chosen = catalogue.named(known, names) if names else list(known.values())
    report.warnings += [
        f"{one.name} is paused; resume it first."
        for one in chosen
        if one.is_paused and names
    ]
    if not known:
        report.warnings.append(
            "There are no series yet. Load some with: wavecast ingest FILE"
        )
    elif unknown := [name for name in runtime.config.series if name not in known]:
        hint = f" {suggestion(unknown[0], known)}" if len(unknown) == 1 else ""
        report.warnings.append(
            f"The settings name series that have no prices: {', '.join(unknown)}.{hint}"
        )
    return [series for series in chosen if not series.is_paused], known


def each_series(
    runtime: Runtime,
    report: Report,
    job: str,
    do_work: Callable[[SeriesWork], None],
    names: Sequence[str] = (),
    is_due: IsDue = lambda series, known: True,
) -> list[Series]:
    """Gives each series that `is_due` its turn, and returns all that the command is for.

    A series' results commit together or not at all, and its failure stops no other.
    """
    chosen, known = active_series(runtime, report, names)
    if due := [one for one in chosen if is_due(one, known)]:
        _Round(runtime, report, job, do_work, is_due, known, due).run()
    return chosen


@dataclass
class _Round:
    """The quick series first; then those that select, are busy elsewhere, or failed last time and may hang."""

    runtime: Runtime
    report: Report
    job: str
    do_work: Callable[[SeriesWork], None]
    is_due: IsDue
    known: Mapping[str, Series]
    due: Sequence[Series]

    def __post_init__(self) -> None:
        self._stopping = threading.Event()
        self._lifelines: dict[int, CancellableConnection] = {}
        self._counting = threading.Lock()
        self._percents: dict[int, int] = {}
        self._total = 0

    def run(self) -> None:
        with ThreadPoolExecutor(_MOST_THREADS, "series") as threads:
            try:
                self._hand_out(threads)
            finally:
                self._stopping.set()
                for lifeline in list(self._lifelines.values()):
                    lifeline.cut()

    def _hand_out(self, threads: ThreadPoolExecutor) -> None:
        quick = deque(
            one for one in self.due if one.has_selection and not one.is_failing
        )
        slow = deque(
            one for one in self.due if not one.has_selection and not one.is_failing
        )
        slow.extend(one for one in self.due if one.is_failing)
        flying: dict[Future[bool], Series] = {}
        refit_only, head_start_ends, width, recount_at = True, 0.0, 0, 0.0
        while True:
            if self.runtime.stopping.is_set():
                raise KeyboardInterrupt
            if (
                refit_only
                and not quick
                and not (flying and time.monotonic() < head_start_ends)
            ):
                refit_only = False
                self.runtime.on_refitted()
            if time.monotonic() >= recount_at:  # A cluster's workers come and go.
                width = min(
                    self.runtime.executor.workers + _SPARE_THREADS, _MOST_THREADS
                )
                recount_at = time.monotonic() + _RECOUNT_INTERVAL
            waiting = quick if refit_only or self.runtime.refits_only else slow
            while waiting and len(flying) < width:
                series = waiting.popleft()
                flying[threads.submit(self._take_turn, series, refit_only)] = series
                head_start_ends = time.monotonic() + _HEAD_START
            if not flying:
                return
            for work in wait(flying, _LOOK_INTERVAL, FIRST_COMPLETED).done:
                series = flying.pop(work)
                if work.result():
                    self._progress(series, 1)
                else:
                    slow.appendleft(series)

    def _take_turn(
        self, series: Series, refit_only: bool, may_repeat: bool = True
    ) -> bool:
        """False if it is put off. Raises if the database or the cluster is away: no series is to blame."""
        started = now()
        with (
            self.runtime.engine.connect() as connection,
            CancellableConnection(connection) as lifeline,
        ):
            self._lifelines[series.id] = lifeline
            try:
                with connection.begin():
                    entries = self._work_locked(connection, series, refit_only, started)
            except (DeferredError, _StoppedError):
                return False
            except ExecutorDownError:
                raise
            except Exception as error:
                failure, is_accident = (
                    error,
                    lifeline.is_broken or isinstance(error, WorkerLostError),
                )
            else:
                self.report.entries += entries
                return True
            finally:
                del self._lifelines[series.id]
        if self._stopping.is_set() or self.runtime.stopping.is_set():
            return False
        if is_accident and may_repeat:
            log.warning("%s gets a second try. %s", series.name, explain(failure))
            return self._take_turn(series, refit_only, may_repeat=False)
        self.report.fail(
            self.runtime.engine, Work(self.job, series.name), started, failure
        )
        return True

    def _work_locked(
        self,
        connection: Connection,
        series: Series,
        refit_only: bool,
        started: datetime,
    ) -> list[Entry]:
        self._lock(connection, series, refit_only)
        # Read afresh: another process may have done the work, or paused or removed the series.
        fresh = catalogue.list_series(connection, series.id).get(series.name)
        if fresh is None or fresh.is_paused or not self.is_due(fresh, self.known):
            return []
        work = SeriesWork(
            self.runtime,
            connection,
            fresh,
            self.known,
            refit_only,
            self._stopping,
            on_progress=lambda share: self._progress(series, share),
        )
        self.do_work(work)
        if fresh.is_failing and failures.end(connection, Work(self.job, fresh.name)):
            work.did(self.job, "working again")
        runs.log_runs(
            connection,
            started,
            [(Work(one.job, one.series), one.message) for one in work.entries],
        )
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
                    "Another wavecast process has held this series for an hour. Is it frozen?"
                )
            self._stopping.wait(_LOOK_INTERVAL)
        raise _StoppedError

    def _progress(self, series: Series, share: float) -> None:
        with self._counting:
            self._total += round(100 * share) - self._percents.get(series.id, 0)
            self._percents[series.id] = round(100 * share)
            self.runtime.on_progress(self._total, 100 * len(self.due))
