"""What follows from a change of prices, apart from the prices themselves."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from sqlalchemy import Connection

from jobs.loading import warnings
from jobs.loading.mistakes import absence, as_mistakes, gross_revisions
from jobs.loading.plan import Plan
from jobs.running.inputs import load_timeline, store_timings
from jobs.running.runtime import Runtime
from jobs.running.staleness import store_due_dates
from jobs.settings.stored import settings_of
from service.errors import RefusedError
from service.formatting import period_text
from service.store.database.bulk import to_date, to_days
from service.store.prices import catalogue, revisions
from service.store.prices.catalogue import Series
from service.store.prices.changes import log_change
from service.store.prices.mistakes import Mistake, log_mistakes
from service.store.prices.prices import Version
from service.store.scores.rescaling import convert_results


def follow_up(
    connection: Connection, series: Series, plan: Plan, version: Version | None
) -> None:
    """After a load into a stored series. `version` is None if no price changed."""
    change = plan.change
    revisions.refuse(connection, series.id, plan.forgiven, None)
    if version is None:
        if change.unit and change.unit != series.unit:
            catalogue.set_unit(connection, series.id, change.unit)
        return
    if change.unit_factor != 1:
        _convert(connection, series, plan)
    corrections = _corrections(connection, series, plan)
    for mistake in corrections:
        log_change(connection, series.id, "correct", mistake.reason)
    log_mistakes(connection, version, corrections + _filled_gaps(series, plan))


def _convert(connection: Connection, series: Series, plan: Plan) -> None:
    change = plan.change
    convert_results(
        connection,
        series.id,
        window=settings_of(series).rolling_window(series.frequency),
        times=change.unit_factor,
        # These prices were in the new unit already.
        except_origins=np.setdiff1d(plan.periods, change.periods),
    )
    message = f"every price was multiplied by {change.unit_factor:.6g}"
    if change.unit and change.unit != series.unit:
        message += f", and is now in {change.unit}"
    log_change(connection, series.id, "unit", message)


def _corrections(connection: Connection, series: Series, plan: Plan) -> list[Mistake]:
    if not plan.much_revised.size:
        return []
    versions = revisions.of_periods(connection, series.id, plan.much_revised.tolist())
    past = [one for one in versions if one.known_until and not one.is_undone]
    gross = gross_revisions(plan.periods, plan.values, past)
    return as_mistakes(series, gross, "corrected")


def _filled_gaps(series: Series, plan: Plan) -> list[Mistake]:
    """What was made while a withdrawn price had no replacement is made again."""
    if not plan.withdrawn:
        return []
    added = set(np.setdiff1d(plan.change.periods, plan.change.revised).tolist())
    first_filled = {}
    for one in reversed(plan.withdrawn):
        if one.period in added and one.known_until:
            first_filled[one.known_until] = one.period
    return [
        absence(
            plan.periods,
            returned=period,
            since=withdrawn_at,
            reason=f"{series.name} has a price for "
            f"{period_text(period, series.frequency)} again",
        )
        for withdrawn_at, period in first_filled.items()
    ]


def refresh_series(
    connection: Connection, runtime: Runtime, names: Iterable[str]
) -> list[str]:
    """Updates what the views derive from the last prices. Returns any warnings."""
    store_due_dates(connection)
    known, found = catalogue.list_series(connection), []
    for series in (known[name] for name in names):
        end = series.frequency.last_day(to_days([series.last_period]))[0]
        if to_date(end) <= runtime.today() and not series.provisional_from:
            continue
        with suppress(RefusedError):  # The cycle reports a broken link.
            timeline = load_timeline(connection, series, known)
            inferred = store_timings(connection, [(series, timeline)]).get(series.id)
            if inferred:
                found.append(f"{series.name}: {inferred}.")
            if timeline.provisional and series.last_period != series.provisional_from:
                found.append(warnings.about_provisional(series, series.last_period))
    return found
