"""What a job is given to work on one series, inside that series' transaction."""

import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import wait
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

from sqlalchemy import Connection

from jobs.running.drivers import DriverLoader, drivers_of
from jobs.running.inputs import load_timeline, suppliers
from jobs.running.members import MemberForecasts
from jobs.running.runtime import Entry, Runtime
from jobs.running.tasks import Task, refit_without_selecting, run_stages
from jobs.settings.series import SeriesSettings
from jobs.settings.stored import settings_of
from service.forecasting.advance import (
    EVERY_STAGE,
    Outcome,
    Stage,
    advance,
    issues_needed,
)
from service.forecasting.policy import Policy
from service.forecasting.state import Selection, State
from service.series.calculation import forecasts_needed, with_forecasts
from service.series.drivers import DRIVERS
from service.series.inputs import Input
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
    driver_loader: DriverLoader
    refit_only: bool
    """True while quick series may be waiting. Slow work raises `DeferredError`."""
    stopping: threading.Event
    on_progress: Callable[[float], None]
    """Takes the share of this series' work that is done."""
    entries: list[Entry] = field(default_factory=list)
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
        policy = self.settings.policy(self.series.frequency)
        return replace(policy, inputs=inputs, formula=self.timeline.formula)

    @cached_property
    def timeline(self) -> Timeline:
        timeline = load_timeline(self.connection, self.series, self.known)
        return timeline.driven_by(self.driver_inputs)

    @property
    def newest(self) -> int:
        return len(self.timeline) - 1

    def selection_at(self, origin: int) -> Selection | None:
        connection, series_id = self.connection, self.series.id
        period = self.timeline.periods[origin]
        found = selections.load_selections(connection, {series_id: period}).get(
            series_id
        )
        if found and old_fingerprints.convert(
            connection, series_id, found, self.policy
        ):
            return selections.load_selections(connection, {series_id: period}).get(
                series_id
            )
        return found

    def compute(
        self, origins: Sequence[int], stages: Collection[Stage], force: bool = False
    ) -> Outcome:
        """Has a worker take the series through `origins`, from its stored state."""
        return self._on_worker(
            run_stages, self._task(origins, "forecast" in stages), stages, force
        )

    def run_cycle(self, origins: Sequence[int]) -> Outcome:
        """Every stage. While `refit_only`, it defers the series rather than select."""
        if not self.refit_only:
            return self.compute(origins, EVERY_STAGE)
        outcome = self._on_worker(
            refit_without_selecting, self._task(origins, forecasts_too=True)
        )
        if outcome is None:
            raise DeferredError
        return outcome

    def backtest(self, origins: Sequence[int], state: State) -> Outcome:
        """Like `compute` with every stage, but from a state that is not stored."""
        if self.refit_only:
            raise DeferredError
        timeline = self._with_members_forecasts(origins)
        return self._on_worker(advance, timeline, origins, state, self.policy)

    def _with_members_forecasts(self, origins: Sequence[int]) -> Timeline:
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

    def _task(self, origins: Sequence[int], forecasts_too: bool) -> Task:
        connection, series_id = self.connection, self.series.id
        period = self.timeline.periods[origins[0]]
        return Task(
            timeline=self._with_members_forecasts(origins)
            if forecasts_too
            else self.timeline,
            origins=origins,
            policy=self.policy,
            selection=self.selection_at(origins[0]),
            flags=flags.load_flags(connection, series_id, period),
            issued=forecasts.load_issued(
                connection, series_id, period, issues_needed(self.policy)
            ),
        )

    def _on_worker(self, function: Callable[..., T], *arguments: Any) -> T:
        future = self.runtime.executor.submit(
            function, *arguments, time_limit=self.runtime.config.time_limit
        )
        while not wait([future], POLL_INTERVAL).done:
            if self.stopping.is_set():
                future.cancel()
                raise StoppedError
        return future.result()
