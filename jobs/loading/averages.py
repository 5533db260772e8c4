"""Keeps each series that is the `average_of` a daily one in line with that one."""

from collections.abc import Mapping

import numpy as np
from sqlalchemy import Connection

from jobs.loading.consequences import refresh_series
from jobs.loading.loader import Loader
from jobs.loading.plan import Plan
from jobs.running.inputs import load_inputs, suppliers
from jobs.running.runtime import Entry, Report, Runtime, now
from jobs.running.settings import apply_settings
from jobs.settings.config import Config
from jobs.settings.series import SeriesSettings
from jobs.settings.stored import AVERAGE_OF, averaged_from, offered, settings_of
from service.errors import RefusedError
from service.series.averages import averages
from service.series.calendars import Frequency
from service.series.inputs import LINK
from service.sources.notes import counted
from service.sources.observations import Observations
from service.store.database import locks
from service.store.database.bulk import to_date
from service.store.operations.failures import Work
from service.store.prices import catalogue, price_flags, revisions
from service.store.prices.catalogue import Series
from service.store.prices.mistakes import EVER, Mistake, log_mistakes


def ingest_averages(runtime: Runtime, report: Report, accept: bool = False) -> None:
    """With `accept`, a series may become the average of another daily series."""
    apply_settings(runtime, report)
    with runtime.engine.connect() as connection:
        wanted = _wanted(runtime.config, catalogue.list_series(connection))
    for name, settings in wanted.items():
        started = now()
        try:
            with runtime.engine.begin() as connection:
                locks.wait_for(connection, locks.Lock.PRICES)
                done = _average(connection, runtime, name, settings, accept)
            report.add(done)
        except RefusedError as error:
            failed = Work("ingest", name, f"{AVERAGE_OF}{settings.average_of}")
            report.fail(runtime.engine, failed, started, error)


def _wanted(config: Config, known: Mapping[str, Series]) -> dict[str, SeriesSettings]:
    taken = known.keys() | catalogue.present_names(known)
    found = {name: config.settings(name) for name in config.series if name not in taken}
    for name, series in known.items():
        found[name] = offered(config, series) or settings_of(series)
    return {name: settings for name, settings in found.items() if settings.average_of}


def _average(
    connection: Connection,
    runtime: Runtime,
    name: str,
    settings: SeriesSettings,
    accept: bool,
) -> Report:
    known = catalogue.list_series(connection)
    series, daily = known.get(name), suppliers(settings, known).get(LINK)
    if daily is None:
        waiting = f"{name} waits for prices of {settings.average_of!r} to average."
        return Report(warnings=[waiting])
    so_far = series and averaged_from(series, catalogue.present_names(known))
    if series and not so_far:
        raise RefusedError(
            f"{name} has prices of its own; use linked_to, not average_of."
        )
    daily_prices = load_inputs(connection, name, settings, known)[LINK]
    if not len(daily_prices):
        return Report()
    periods, values = averages(daily_prices, Frequency.MONTHLY)
    if not len(periods):
        return Report()

    loader = Loader(connection, runtime, AVERAGE_OF + daily.name, known)
    [plan] = loader.plan(
        [Observations(name, periods, values, Frequency.MONTHLY, daily.unit)]
    )
    gone = np.setdiff1d(plan.periods, periods).tolist()
    overwrites = so_far != daily.name and len(plan.change.revised) + len(gone) > 0
    if series and overwrites and not accept:
        _hold(connection, series, plan, old=str(so_far), new=daily.name)
    if series and so_far != daily.name:
        catalogue.set_source(connection, series.id, AVERAGE_OF + daily.name)
    versions = loader.store([plan])
    if series is None:
        return loader.report

    if overwrites and name in versions:
        reason = f"{name} was the average of {so_far}, and is now that of {daily.name}"
        wrong = Mistake(to_date(plan.periods[0]), EVER, is_gross=True, reason=reason)
        log_mistakes(connection, versions[name], [wrong])
    if gone:
        reason = f"{daily.name} no longer gives {counted(len(gone), 'average')}"
        version = revisions.new_version(
            connection, series.id, "withdraw", runtime.today()
        )
        revisions.replace_prices(connection, version, dict.fromkeys(gone))
        wrong = Mistake(gone[0], EVER, is_gross=False, reason=reason, removed=gone)
        log_mistakes(connection, version, [wrong])
        refresh_series(connection, runtime, [name])
        loader.report.entries.append(Entry("ingest", name, f"{reason}, from {gone[0]}"))
    return loader.report


def _hold(
    connection: Connection, series: Series, plan: Plan, old: str, new: str
) -> None:
    message = (
        f"{series.name} stays the average of {old}. "
        f"Making it the average of {new} would "
        f"overwrite {counted(len(plan.change.revised), 'price')} and void its "
        "forecasts. Give the new average a name of its own or, to go ahead, run "
        "wavecast ingest --accept."
    )
    price_flags.hold(
        connection,
        series.id,
        AVERAGE_OF + new,
        period=series.last_period,
        factor=len(plan.change.revised),
        limit=0,
        message=message,
    )
    connection.commit()
    raise RefusedError(message)
