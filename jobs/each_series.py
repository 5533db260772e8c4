"""Runs a job on every series: side by side, each under its lock and in one transaction."""

import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from sqlalchemy import Connection

from jobs.ingest import daily_series, load_daily
from jobs.runtime import Entry, Report, Runtime, now
from service.forecasting.policy import Policy
from service.forecasting.records import State
from service.forecasting.steps import Outcome, Step, advance, record_length
from service.forecasting.timeline import Timeline
from service.store import catalogue, flags, forecasts, locks, prices, runs, selections
from service.store.catalogue import Series

_LOOK_INTERVAL = 0.2
"""Seconds between looks at whether to stop, while waiting for a lock or a worker."""
# More threads than workers, so that the workers stay busy while results are stored.
_SPARE_THREADS = 2
_MOST_THREADS = 16


class _StoppedError(Exception):
    """The command is ending. The series' transaction is rolled back, and the next run does its work."""


@dataclass
class Turn:
    """One series' turn at a job."""

    runtime: Runtime
    connection: Connection
    series: Series
    known: Mapping[str, Series]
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
        return Timeline(stored.periods, stored.values, config.calendar(series.name, series.frequency), daily)

    @property
    def newest(self) -> int:
        return len(self.timeline) - 1

    def compute(self, origins: Sequence[int], steps: Collection[Step], force: bool = False) -> Outcome:
        """Loads the state the series had at the first of `origins`, and has a worker take it through them."""
        connection, series_id, period = self.connection, self.series.id, self.timeline.periods[origins[0]]
        state = State(
            selections.load_selection(connection, series_id, period),
            flags.load_open_flags(connection, series_id, period),
            forecasts.load_record(connection, series_id, period, record_length(self.policy)),
        )
        arguments = (self.timeline, origins, state, self.policy, steps, force)
        task = self.runtime.executor.submit(advance, *arguments, time_limit=self.runtime.config.time_limit)
        while not wait([task], _LOOK_INTERVAL).done:
            if self.stopping.is_set():
                raise _StoppedError
        return task.result()


def active_series(
    runtime: Runtime, report: Report, names: Sequence[str]
) -> tuple[list[Series], dict[str, Series]]:
    """The series that a command is for, those named or else all, less the paused; and all that are known."""
    with runtime.engine.connect() as connection:
        known = catalogue.list_series(connection)
    chosen = catalogue.named(known, names) if names else list(known.values())
    report.warnings += [
        f"{one.name} is paused; resume it first." for one in chosen if one.is_paused and names
    ]
    if not known:
        report.warnings.append("There are no series yet. Load some with: wavecast ingest FILE")
    elif unknown := [name for name in runtime.config.series if name not in known]:
        report.warnings.append(f"The settings name series that have no prices: {', '.join(unknown)}.")
    return [series for series in chosen if not series.is_paused], known


def each_series(
    runtime: Runtime,
    report: Report,
    job: str,
    work: Callable[[Turn], None],
    names: Sequence[str] = (),
    is_due: Callable[[Series, Mapping[str, Series]], bool] = lambda series, known: True,
) -> list[Series]:
    """Gives each series that `is_due` its turn, and returns all that the command is for.

    A series' results commit together or not at all, and its failure stops no other.
    """
    chosen, known = active_series(runtime, report, names)
    # A first selection takes a hundred times as long as a refit, so those series go last.
    due = sorted((one for one in chosen if is_due(one, known)), key=lambda one: not one.has_selection)
    stopping, shares, counting = threading.Event(), dict[int, int](), threading.Lock()
    total = 0

    def progress(series: Series, share: float) -> None:
        nonlocal total
        with counting:
            total += round(100 * share) - shares.get(series.id, 0)
            shares[series.id] = round(100 * share)
            runtime.on_progress(total, 100 * len(due))

    def take_turn(series: Series) -> None:
        started = now()
        try:
            with runtime.engine.begin() as connection:
                turn = Turn(runtime, connection, series, known, stopping, lambda part: progress(series, part))
                _locked(turn, work, started)
            report.entries += turn.entries
        except _StoppedError:
            return
        except Exception as error:
            if not stopping.is_set():
                report.fail(runtime.engine, job, series.name, started, error)
        progress(series, 1)

    threads = ThreadPoolExecutor(min(runtime.executor.workers + _SPARE_THREADS, _MOST_THREADS), "series")
    try:
        list(threads.map(take_turn, due))
    finally:
        stopping.set()
        threads.shutdown(cancel_futures=True)
    return chosen


def _locked(turn: Turn, work: Callable[[Turn], None], started: datetime) -> None:
    """If another process has the series, waits for it; what is left to do is then read afresh."""
    while not locks.try_for(turn.connection, locks.Lock.SERIES, turn.series.id):
        if turn.stopping.wait(_LOOK_INTERVAL):
            raise _StoppedError
    if catalogue.exists_still(turn.connection, turn.series):
        work(turn)
        runs.log_runs(turn.connection, [(one.job, one.series, started, one.message) for one in turn.entries])
