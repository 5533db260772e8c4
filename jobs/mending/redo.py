"""Does the work that a rollback set aside again, in the order in which it was done."""

from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

from jobs.mending.vintages import Vintages
from jobs.running.computing import Request, compute
from jobs.running.outcomes import report_stored, store_outcomes
from jobs.running.series_work import SeriesWork
from jobs.running.tasks import ORIGINS_PER_TASK
from jobs.settings.stored import with_present_definition
from service.errors import RefusedError
from service.forecasting.advance import EVERY_STAGE, Stage
from service.store.prices.mistakes import EVER
from service.store.prices.settings import given_settings
from service.store.results import forecasts, rollbacks
from service.store.results.rollbacks import Step


@dataclass
class _Task:
    work: SeriesWork
    origins: list[int]
    is_forced_selection: bool = False
    may_grow: bool = False


def redo(work: SeriesWork, steps: Sequence[Step]) -> None:
    key = work.series.id
    for task in _tasks(work, steps):
        periods = task.work.timeline.periods
        done = forecasts.forecast_origins(work.connection, [key])[key]
        is_behind = bool(len(done) and periods[task.origins[-1]] < done[-1])
        stages: tuple[Stage, ...] = (
            ("select",) if task.is_forced_selection else EVERY_STAGE
        )
        request = Request(task.work, task.origins)
        computed = compute([request], stages, force=task.is_forced_selection)
        store_outcomes(computed, spare_live=[key] if is_behind else [])
    report_stored(work)


def _tasks(work: SeriesWork, steps: Sequence[Step]) -> list[_Task]:
    """The steps that are still needed. Consecutive new origins share a task."""
    if not steps:
        return []
    since = min(step.done_at for step in steps)
    under = _under_each_settings(work, {step.settings_id for step in steps})
    vintages = {key: Vintages(one, since) for key, one in under.items()}
    periods_under: dict[int | None, list[date]] = {
        key: one.timeline.periods.tolist() for key, one in under.items()
    }
    done = forecasts.latest_settings_ids(work.connection, work.series.id)
    selected_at = rollbacks.origins_selected_at(work.connection, work.series.id)
    tasks: list[_Task] = []
    for step in steps:
        own = vintages[step.settings_id].at(step.done_at)
        periods = periods_under[step.settings_id]
        # If the origin has no price now, the work would have been done one before.
        origin = bisect_right(periods, step.origin) - 1
        if origin < 0:
            continue
        if step.is_forced_selection:
            if selected_at.get(periods[origin], EVER) < step.done_at:
                tasks.append(_Task(own, [origin], is_forced_selection=True))
            continue
        if done.get(periods[origin], -1) >= (step.settings_id or 0):
            continue
        # Prices that have filled a gap since would have been caught up on first.
        start = origin
        first_done = min(done, default=date.max)
        while (
            start > 0
            and first_done < periods[start - 1]
            and periods[start - 1] not in done
        ):
            start -= 1
        for one in range(start, origin + 1):
            _add(tasks, own, one, is_new=periods[one] not in done)
            done[periods[one]] = step.settings_id or 0
    return tasks


def _add(tasks: list[_Task], work: SeriesWork, origin: int, is_new: bool) -> None:
    last = tasks[-1] if tasks else None
    if (
        is_new
        and last
        and last.may_grow
        and last.work is work
        and last.origins[-1] == origin - 1
        and len(last.origins) < ORIGINS_PER_TASK
    ):
        last.origins.append(origin)
    else:
        tasks.append(_Task(work, [origin], may_grow=is_new))


def _under_each_settings(
    work: SeriesWork, settings_ids: set[int | None]
) -> dict[int | None, SeriesWork]:
    """The series as it was set up at each time, or as it is if that is not possible."""
    found = dict.fromkeys(settings_ids, work)
    for settings_id, given in given_settings(work.connection, work.series.id).items():
        if settings_id in settings_ids and settings_id != work.series.settings_id:
            settings = with_present_definition(given, work.series)
            series = replace(work.series, settings_id=settings_id, settings=settings)
            earlier = replace(work, series=series)
            with suppress(RefusedError):  # Its link has been removed.
                if len(earlier.timeline):
                    found[settings_id] = earlier
    return found
