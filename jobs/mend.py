"""mend: sets aside the results that were made from wrong prices, and makes them again.

Every job does this first. The work is redone in its first order and under the settings
of its time, so the series ends as it would have without the mistake.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from jobs.mending.redo import redo
from jobs.running.drivers import drivers_of
from jobs.running.inputs import suppliers
from jobs.running.scoring import score_series
from jobs.running.series_work import Batch, SeriesWork, load_prices_ahead
from jobs.settings.stored import settings_of
from service.forecasting.models.registry import FAMILIES
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.selection.triggers import Cause
from service.formatting import counted
from service.series.timeline import CLOSED_DAYS
from service.series.timing import START
from service.store.database.bulk import to_date
from service.store.prices.changes import log_change
from service.store.prices.mistakes import EVER, Mistake
from service.store.results import forecasts, rollbacks
from service.store.results.rollbacks import LoggedMistake, RolledBack, Step


def after_mending(do_work: Callable[[Batch], None]) -> Callable[[Batch], None]:
    def mend_and_work(batch: Batch) -> None:
        logged = rollbacks.take_new_mistakes(
            batch[0].connection,
            {work.series.id: _input_ids(work) for work in batch},
            leave_them=batch[0].refit_only,
        )
        load_prices_ahead(batch)
        ready = []
        for work in batch:
            _mend(work, logged[work.series.id])
            if not len(work.timeline):
                name = work.series.name
                work.warnings.append(f"{name} has no forecast until a price is final.")
            elif not work.is_deferred:
                ready.append(work)
        if ready:
            do_work(ready)
        score_series([work for work in batch if work.rescore_from])

    return mend_and_work


def _input_ids(work: SeriesWork) -> list[int]:
    series, inputs = work.series, list(work.suppliers.values())
    for member in list(inputs):  # A member's forecasts rest on its own inputs too.
        inputs += suppliers(member.name, settings_of(member), work.known).values()
    driven = [series, *work.suppliers.values()] if work.settings.formula else [series]
    for one in driven:
        inputs += filter(None, drivers_of(one, work.known).values())
    return sorted({one.id for one in inputs} - {series.id})


def _mend(work: SeriesWork, logged: Sequence[LoggedMistake]) -> None:
    connection, series = work.connection, work.series
    mistimed = _mistimed(work)
    causes = [*logged, *(LoggedMistake(series.id, 0, mistake) for mistake in mistimed)]
    if not causes:
        return
    if work.refit_only:
        work.is_deferred = True
        return
    first_origins = [_first_origin(work, cause) for cause in causes]
    for cause, first_origin in zip(causes, first_origins, strict=True):
        rollbacks.add_rollback(connection, series.id, cause, first_origin)
    rolled_back = rollbacks.apply_rollbacks(connection, series.id)
    work.rescore_from = min([*first_origins, rolled_back.first_origin or date.max])
    _report_rollback(work, rolled_back, causes)

    steps = rollbacks.steps_set_aside(connection, series.id, Cause.ASKED)
    if steps and _set_aside_later_replays(work, steps[0], causes[-1]):
        steps = rollbacks.steps_set_aside(connection, series.id, Cause.ASKED)
    if mistimed:  # The settings of the time were themselves the mistake.
        steps = [replace(step, settings_id=series.settings_id) for step in steps]
    redo(work, steps)


def _set_aside_later_replays(
    work: SeriesWork, first_step: Step, cause: LoggedMistake
) -> bool:
    """Sets aside the replays of earlier origins that came after `first_step`.

    That step did not build on them, and must not when it is done again.
    """
    connection, series_id = work.connection, work.series.id
    origin = rollbacks.first_origin_replayed_after(connection, series_id, first_step)
    if origin is None:
        return False
    reason = "it was replayed after work that is done again"
    mistake = Mistake(origin, first_step.done_at, is_gross=False, reason=reason)
    rollbacks.add_rollback(
        connection, series_id, replace(cause, mistake=mistake), origin
    )
    rollbacks.apply_rollbacks(connection, series_id)
    work.rescore_from = min(origin, work.rescore_from or origin)
    return True


def _mistimed(work: SeriesWork) -> list[Mistake]:
    """Forecasts that the series' timing, as it is known now, would not have allowed."""
    connection, series, timeline = work.connection, work.series, work.timeline
    found = []
    if timeline.provisional:
        first = timeline.provisional.periods[0]
        done = forecasts.forecast_origins(connection, [series.id])[series.id]
        if (done >= first).any():
            reason = "its price was provisional"
            found.append(Mistake(to_date(first), EVER, is_gross=True, reason=reason))
    has_inputs = timeline.inputs or timeline.drivers
    too_early = _first_replay_that_looked_ahead(work) if has_inputs else None
    if too_early:
        what = "its members' prices" if timeline.formula else "daily prices"
        what += " or curves" if work.settings.curve else ""
        reason = f"a replay used {what} that came after its own price"
        found.append(Mistake(too_early, EVER, is_gross=False, reason=reason))
    return found


def _first_replay_that_looked_ahead(work: SeriesWork) -> date | None:
    timeline = work.timeline
    models = [name for name, family in FAMILIES.items() if family.needs]
    replays = forecasts.data_used_in_replays(
        work.connection, work.series.id, [PUBLISHED] if timeline.formula else models
    )
    origins = {period: index for index, period in enumerate(timeline.periods.tolist())}
    for period, data_through, link in replays:
        origin, day = origins.get(period), np.datetime64(data_through)
        if origin is None or day <= timeline.known_on[origin]:
            continue
        # A period's first trading day may have been a later one in an earlier link.
        may_be_first_trading_day = (
            link != work.settings.linked_to
            and timeline.pricing_days[origin] == START
            and day <= timeline.periods[origin] + CLOSED_DAYS
        )
        if day > timeline.data_through(origin) and not may_be_first_trading_day:
            return period
    return None


def _first_origin(work: SeriesWork, cause: LoggedMistake) -> date:
    """The first origin that can have used the wrong price."""
    first_period = cause.mistake.first_period
    if cause.series_id == work.series.id:
        return first_period
    timeline = work.timeline
    used_it = timeline.periods[timeline.known_on >= np.datetime64(first_period)]
    return min([first_period, *used_it[:1].tolist()])


def _report_rollback(
    work: SeriesWork, rolled_back: RolledBack, causes: Sequence[LoggedMistake]
) -> None:
    parts = [
        f"the forecasts from {counted(count, 'origin')} {what}"
        for count, what in (
            (rolled_back.n_void, "are void"),
            (rolled_back.n_restored, "count again"),
            (rolled_back.n_replaced - rolled_back.n_void, "are made again"),
        )
        if count > 0
    ]
    if rolled_back.has_set_aside_update and not parts:
        parts = ["the update is set aside"]
    if parts:
        gross = [one for one in causes if one.mistake.is_gross]
        cause = (gross or causes)[-1]
        message = f"{', and '.join(parts)}, because {cause.mistake.reason}"
        work.did("mend", message)
        log_change(work.connection, work.series.id, "void", message)
