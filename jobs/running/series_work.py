"""What a job is given to work on one series, inside its batch's transaction."""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import TypeVar

from sqlalchemy import Connection

from jobs.running.drivers import DriverLoader, drivers_of
from jobs.running.inputs import load_timeline, suppliers
from jobs.running.members import MemberForecasts
from jobs.running.runtime import Entry, Runtime
from jobs.settings.series import SeriesSettings
from jobs.settings.stored import policy_of, settings_of
from service.forecasting.advance import (
    Outcome,
    advance,
)
from service.forecasting.policy import Policy
from service.forecasting.state import State
from service.series.calculation import forecasts_needed, with_forecasts
from service.series.drivers import DRIVERS
from service.series.inputs import Input
from service.series.timeline import Timeline
from service.store.prices.catalogue import Series
from service.store.prices.prices import StoredPrices, load_prices

T = TypeVar("T")

POLL_INTERVAL = 0.2
"""Seconds between checks for a request to stop, while waiting for a lock or worker."""


class StoppedError(Exception):
    """The command is ending. The series is rolled back, and left to the next run."""


class DeferredError(Exception):
    """The series would take long. See `SeriesWork.is_deferred`."""


@dataclass
class SeriesWork:
    runtime: Runtime
    connection: Connection
    series: Series
    known: Mapping[str, Series]
    """Every stored series, by name."""
    driver_loader: DriverLoader
    refit_only: bool
    """True while quick series may be waiting. Slow work is then deferred."""
    n_workers: int
    """How many its batch should keep busy."""
    stopping: threading.Event
    on_progress: Callable[[float], None]
    """Takes the share of this series' work that is done."""
    loaded: dict[int, StoredPrices] = field(default_factory=dict)
    """By series id, the prices that were loaded for its whole batch."""
    is_deferred: bool = False
    """True if it is left until the quick ones are done. No result of it is stored yet."""
    entries: list[Entry] = field(default_factory=list)
    stored: Outcome = field(default_factory=Outcome)
    """The results that are stored, and not yet among the `entries`."""
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """Models that failed through a bug. The results stand, and the job is failing."""
    rescore_from: date | None = None
    """The period from which mending has left the scores out of date."""

    def did(self, job: str, message: str) -> None:
        self.entries.append(Entry(job, self.series.name, message))

    @property
    def settings(self) -> SeriesSettings:
        return settings_of(self.series)

    @cached_property
    def suppliers(self) -> dict[str, Series]:
        return suppliers(self.series.name, self.settings, self.known)

    @cached_property
    def drivers(self) -> dict[str, Series]:
        """By name, those that are stored."""
        found = drivers_of(self.series, self.known)
        return {name: one for name, one in found.items() if one}

    @property
    def driver_inputs(self) -> dict[str, Input | None]:
        return self.driver_loader.load(self.connection, self.series)

    @cached_property
    def policy(self) -> Policy:
        # By id, so that renaming an input changes no fingerprint.
        inputs = {name: str(one.id) for name, one in self.suppliers.items()}
        inputs |= self.settings.outside_inputs
        if self.timeline.drivers:
            # With "all", a new series is no reason to start afresh.
            ids = sorted(one.id for one in self.drivers.values())
            inputs[DRIVERS] = "all" if self.settings.drivers == "all" else repr(ids)
        policy = policy_of(self.series, tuple(inputs.items()))
        formula = self.timeline.formula
        return replace(policy, formula=formula) if formula else policy

    @cached_property
    def timeline(self) -> Timeline:
        timeline = load_timeline(self.connection, self.series, self.known, self.loaded)
        return timeline.driven_by(self.driver_inputs)

    @property
    def newest(self) -> int:
        return len(self.timeline) - 1

    def backtest(self, origins: Sequence[int], state: State) -> Outcome:
        """Every stage at `origins`, from a state that is not stored."""
        if self.refit_only:
            raise DeferredError
        timeline = self.with_members_forecasts(origins)
        limit = self.runtime.config.time_limit
        return self.result_of(
            self.runtime.executor.submit(
                advance, timeline, origins, state, self.policy, time_limit=limit
            )
        )

    def with_members_forecasts(self, origins: Sequence[int]) -> Timeline:
        if self.timeline.formula is None:
            return self.timeline
        needed = forecasts_needed(self.timeline, origins)
        found = {name: self._members[name].at(own) for name, own in needed.items()}
        return with_forecasts(self.timeline, found)

    @cached_property
    def _members(self) -> dict[str, MemberForecasts]:
        return {
            name: MemberForecasts(replace(self, series=member))
            for name, member in self.suppliers.items()
        }

    def result_of(self, task: Future[T]) -> T:
        while not wait([task], POLL_INTERVAL).done:
            if self.stopping.is_set():
                task.cancel()
                raise StoppedError
        return task.result()


Batch = Sequence[SeriesWork]
"""Series that share a transaction, so that each step takes one query for them all."""


def load_prices_ahead(batch: Batch) -> None:
    """Those of the series, and of their links and members."""
    ids = {one.id for work in batch for one in (work.series, *work.suppliers.values())}
    loaded = load_prices(batch[0].connection, list(ids))
    for work in batch:
        work.loaded = loaded
