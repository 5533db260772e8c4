"""The paper's experiment: calibrate every configuration, then put the winners to an honest test."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from jobs.running.executors.interface import Executor, TaskError
from service.errors import RefusedError
from service.forecasting.models.protocol import CannotFitError
from service.series.arrays import Floats
from service.series.timeline import Timeline
from service.study import tasks
from service.study.design import Design
from service.study.results import Study

T = TypeVar("T")

# Roughly the ARIMA searches at one origin of the final, for each step ahead. Only progress depends on it.
_FINAL_SEARCHES_PER_STEP = 8


@dataclass(frozen=True)
class Findings:
    studies: list[Study] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    """Series that have no origin to forecast from, and why."""
    failed: dict[str, str] = field(default_factory=dict)


def run_studies(
    timelines: Mapping[str, Timeline],
    designs: Mapping[str, Design],
    executor: Executor,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Findings:
    """Studies each series by its design. One that is too short, or whose worker dies, stops no other.

    `progress` is told how much of the work is done, and how much there is.
    """
    findings = Findings()
    work = {
        name: _work(timeline, designs[name]) for name, timeline in timelines.items()
    }
    for name in (name for name in work if not work[name]):
        findings.skipped[name] = _why_no_origin(timelines[name], designs[name])
    if not any(work.values()):
        reasons = " ".join(
            f"{name!r}: {reason}." for name, reason in findings.skipped.items()
        )
        raise RefusedError(f"There is nothing to study. {reasons}")
    done = 0

    def advance(searches: int) -> None:
        nonlocal done
        done += searches
        progress(done, sum(work.values()))

    for name in (name for name in work if work[name]):
        try:
            findings.studies.append(
                _study(name, timelines[name], designs[name], executor, advance)
            )
        except (TaskError, CannotFitError) as error:
            findings.failed[name] = str(error)
    return findings


def _study(
    name: str,
    timeline: Timeline,
    design: Design,
    executor: Executor,
    advance: Callable[[int], None],
) -> Study:
    def over_origins(
        task: Callable[..., T], argument: Any, searches: int
    ) -> Iterator[T]:
        """The task's result for each batch of origins, in their order whichever finishes first."""
        batches = tasks.batches(timeline, design)
        futures = deque(
            executor.submit(task, timeline, design, argument, origins)
            for origins in batches
        )
        try:
            for origins in batches:
                yield futures.popleft().result()
                advance(searches * len(origins))
        finally:
            for future in futures:
                future.cancel()

    def grid_losses(mode: tasks.Mode) -> Floats:
        return reduce(np.add, over_origins(tasks.grid_losses, mode, design.searches))

    calibration = grid_losses("calibration")
    validation = grid_losses("validation") if design.validates_all else None
    finalists = tasks.choose_finalists(design, calibration)
    decomposition = executor.submit(tasks.decompose, timeline, design, calibration)
    final = tasks.Final.join(
        list(over_origins(tasks.run_final, finalists, _final_searches(design)))
    )
    return Study(
        name,
        timeline,
        design,
        calibration,
        validation,
        finalists,
        final,
        decomposition.result(),
    )


def _final_searches(design: Design) -> int:
    return min(_FINAL_SEARCHES_PER_STEP * design.horizon, 2 * design.searches)


def _work(timeline: Timeline, design: Design) -> int:
    modes = 2 if design.validates_all else 1
    return len(design.origins(timeline)) * (
        modes * design.searches + _final_searches(design)
    )


def _why_no_origin(timeline: Timeline, design: Design) -> str:
    since = "" if design.first_origin is None else f" from {design.first_origin} on"
    span = (
        f"it has {len(timeline)}, from {timeline.periods[0]} to {timeline.periods[-1]}"
    )
    return f"no period{since} has {design.settings.minimum_history} prices up to it and one after it ({span})"
