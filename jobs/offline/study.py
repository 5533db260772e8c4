"""The paper's experiment: calibrate the whole grid, then validate the winners."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from jobs.running.executors.interface import Executor, TaskError
from service.errors import RefusedError
from service.forecasting.numerics.errors import CannotFitError
from service.series.arrays import Floats
from service.series.timeline import Timeline
from service.study import tasks
from service.study.design import Design
from service.study.results import Study

T = TypeVar("T")

# Roughly how many ARIMA searches the finalists need per origin and step ahead. It
# affects only the progress shown.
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
    """Studies each series by its design.

    A series that is too short, or whose worker dies, does not stop the others.
    `progress` is called with the work done so far and the total.
    """
    findings = Findings()
    work = {
        name: _work(timeline, designs[name]) for name, timeline in timelines.items()
    }
    for name, searches in work.items():
        if not searches:
            findings.skipped[name] = _why_no_origin(timelines[name], designs[name])
    if not any(work.values()):
        reasons = " ".join(
            f"{name!r}: {reason}." for name, reason in findings.skipped.items()
        )
        raise RefusedError(f"There is nothing to study. {reasons}")
    done = 0

    def count_done(searches: int) -> None:
        nonlocal done
        done += searches
        progress(done, sum(work.values()))

    for name, timeline in timelines.items():
        if name in findings.skipped:
            continue
        try:
            study = _study(name, timeline, designs[name], executor, count_done)
            findings.studies.append(study)
        except (TaskError, CannotFitError) as error:
            findings.failed[name] = str(error)
    return findings


def _study(
    name: str,
    timeline: Timeline,
    design: Design,
    executor: Executor,
    count_done: Callable[[int], None],
) -> Study:
    def over_origins(
        task: Callable[..., T], argument: Any, searches: int
    ) -> Iterator[T]:
        """Runs `task` on each batch of origins, and yields the results in order."""
        batches = tasks.batches(timeline, design)
        futures = deque(
            executor.submit(task, timeline, design, argument, origins)
            for origins in batches
        )
        try:
            for origins in batches:
                yield futures.popleft().result()
                count_done(searches * len(origins))
        finally:
            for future in futures:
                future.cancel()

    def grid_losses(mode: tasks.Mode) -> Floats:
        return reduce(np.add, over_origins(tasks.grid_losses, mode, design.searches))

    calibration = grid_losses("calibration")
    validation = grid_losses("validation") if design.validates_all else None
    finalists = tasks.choose_finalists(design, calibration)
    decomposition = executor.submit(tasks.decompose, timeline, design, calibration)
    parts = over_origins(tasks.forecast_finalists, finalists, _final_searches(design))
    final = tasks.FinalistForecasts.join(list(parts))
    return Study(
        series=name,
        timeline=timeline,
        design=design,
        calibration_losses=calibration,
        validation_losses=validation,
        finalists=finalists,
        final=final,
        decomposition=decomposition.result(),
    )


def _final_searches(design: Design) -> int:
    return min(_FINAL_SEARCHES_PER_STEP * design.horizon, 2 * design.searches)


def _work(timeline: Timeline, design: Design) -> int:
    """About how many ARIMA searches the study takes. Zero if it has no origin."""
    modes = 2 if design.validates_all else 1
    per_origin = modes * design.searches + _final_searches(design)
    return len(design.origins(timeline)) * per_origin


def _why_no_origin(timeline: Timeline, design: Design) -> str:
    since = "" if design.first_origin is None else f" from {design.first_origin} on"
    return (
        f"no period{since} has {design.settings.minimum_history} prices up to it and "
        f"one after it (it has {len(timeline)}, "
        f"from {timeline.periods[0]} to {timeline.periods[-1]})"
    )
