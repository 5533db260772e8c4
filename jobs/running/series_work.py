"""What a job is given to work on one series, inside that series' transaction."""

import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import wait
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from sqlalchemy import Connection

from jobs.running.inputs import load_timeline
from jobs.running.runtime import Entry, Runtime
from jobs.running.tasks import Task, refit_without_selecting, run_stages
from service.forecasting.advance import Outcome, Stage, issues_needed
from service.forecasting.policy import Policy
from service.forecasting.state import Selection
from service.series.timeline import Timeline
from service.store.prices.catalogue import Series
from service.store.results import flags, forecasts, old_fingerprints, selections

T = TypeVar("T")

POLL_INTERVAL = 0.2
"""Seconds between checks for a request to stop, while waiting for a lock or worker."""


class StoppedError(Exception):
    """The command is ending. The series is rolled back, and left to the next run."""


class DeferredError(Exception):
    """The series would take long. It is rolled back, and done after the quick ones."""


@dataclass
class SeriesWork:
    runtime: Runtime
    connection: Connection
    series: Series
    known: Mapping[str, Series]
    """Every stored series, by name."""
    refit_only: bool
    """True while quick series may be waiting. Slow work raises `DeferredError`."""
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
        config = self.runtime.config
        return load_timeline(self.connection, self.series, self.known, config)

    @property
    def newest(self) -> int:
        return len(self.timeline) - 1

    def selection_at(self, origin: int) -> Selection | None:
        connection, series_id = self.connection, self.series.id
        period = self.timeline.periods[origin]
        found = selections.load_selection(connection, series_id, period)
        if found and old_fingerprints.convert(
            connection, series_id, found, self.policy
        ):
            return selections.load_selection(connection, series_id, period)
        return found

    def compute(
        self, origins: Sequence[int], stages: Collection[Stage], force: bool = False
    ) -> Outcome:
        """Has a worker take the series through `origins`, from its stored state."""
        return self._on_worker(run_stages, origins, stages, force)

    def refit(self, origins: Sequence[int]) -> Outcome:
        """Like `compute` with every stage, but defers the series rather than select."""
        outcome = self._on_worker(refit_without_selecting, origins)
        if outcome is None:
            raise DeferredError
        return outcome

    def _on_worker(
        self, function: Callable[..., T], origins: Sequence[int], *arguments: Any
    ) -> T:
        connection, series_id = self.connection, self.series.id
        period = self.timeline.periods[origins[0]]
        task = Task(
            timeline=self.timeline,
            origins=origins,
            policy=self.policy,
            selection=self.selection_at(origins[0]),
            flags=flags.load_flags(connection, series_id, period),
            issued=forecasts.load_issued(
                connection, series_id, period, issues_needed(self.policy)
            ),
        )
        future = self.runtime.executor.submit(
            function, task, *arguments, time_limit=self.runtime.config.time_limit
        )
        while not wait([future], POLL_INTERVAL).done:
            if self.stopping.is_set():
                future.cancel()
                raise StoppedError
        return future.result()
