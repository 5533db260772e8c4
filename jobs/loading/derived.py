"""Keeps the series that are derived from others up to date: averages and formulas."""

from collections.abc import Mapping

import numpy as np
from sqlalchemy import Connection

from jobs.loading.consequences import refresh_series
from jobs.loading.loader import Loader
from jobs.loading.plan import Plan
from jobs.running.inputs import (
    expanded,
    load_calculated,
    load_inputs,
    refuse_own_prices,
    suppliers,
)
from jobs.running.runtime import Entry, Report, Runtime, now
from jobs.running.settings import apply_settings
from jobs.settings.config import Config
from jobs.settings.series import SeriesSettings
from jobs.settings.stored import (
    AVERAGE_OF,
    FORMULA,
    averaged_from,
    offered,
    settings_of,
)
from service.errors import RefusedError
from service.series.averages import averages
from service.series.calendars import Frequency
from service.series.inputs import LINK
from service.sources.notes import counted, listed
from service.sources.observations import Observations
from service.store.database import locks
from service.store.database.bulk import to_date
from service.store.operations.failures import Work
from service.store.prices import catalogue, price_flags, revisions
from service.store.prices.catalogue import Series
from service.store.prices.mistakes import EVER, Mistake, log_mistakes


def ingest_derived(
    runtime: Runtime, report: Report, accept: bool = False, may_wait: bool = False
) -> None:
    """With `accept`, a series may become the average of another daily series.

    With `may_wait`, it is no failure that a new formula's members are not all loaded.
    """
    apply_settings(runtime, report)
    with runtime.engine.connect() as connection:
        wanted = _wanted(runtime.config, catalogue.list_series(connection))
    # Averages come first, since a formula may use one.
    for name, settings in sorted(wanted.items(), key=lambda one: bool(one[1].formula)):
        started = now()
        try:
            with runtime.engine.begin() as connection:
                locks.wait_for(connection, locks.Lock.PRICES)
                if settings.formula:
                    done = _calculate(connection, runtime, name, settings, may_wait)
                else:
                    done = _average(connection, runtime, name, settings, accept)
            report.add(done)
        except RefusedError as error:
            source = settings.average_of and AVERAGE_OF + settings.average_of
            report.fail(runtime.engine, Work("ingest", name, source), started, error)


def _wanted(config: Config, known: Mapping[str, Series]) -> dict[str, SeriesSettings]:
    taken = known.keys() | catalogue.present_names(known)
    found = {name: config.settings(name) for name in config.series if name not in taken}
    for name, series in known.items():
        found[name] = offered(config, series) or settings_of(series)
    return {
        name: settings
        for name, settings in found.items()
        if settings.average_of or settings.formula
    }


def _average(
    connection: Connection,
    runtime: Runtime,
    name: str,
    settings: SeriesSettings,
    accept: bool,
) -> Report:
    known = catalogue.list_series(connection)
    series, daily = known.get(name), suppliers(name, settings, known).get(LINK)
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

    derived = Observations(name, periods, values, Frequency.MONTHLY, daily.unit)
    loader = Loader(connection, runtime, AVERAGE_OF + daily.name, known)
    [plan] = loader.plan([derived])
    if not series or so_far == daily.name or not _overwrites(plan, derived):
        return _store(loader, plan, derived)
    if not accept:
        _hold(connection, series, plan, old=str(so_far), new=daily.name)
    reason = f"{name} was the average of {so_far}, and is now that of {daily.name}"
    return _store(loader, plan, derived, redefinition=reason)


def _calculate(
    connection: Connection,
    runtime: Runtime,
    name: str,
    settings: SeriesSettings,
    may_wait: bool,
) -> Report:
    assert settings.formula is not None
    known = catalogue.list_series(connection)
    series = known.get(name)
    if series:
        refuse_own_prices(series)
    formula = expanded(name, settings.formula, known, runtime.config.formula_of)
    missing = [member for member in formula.inputs.values() if member not in known]
    if missing and may_wait and series is None:
        return Report(warnings=[f"{name} waits for prices of {listed(missing)}."])
    prices = load_calculated(connection, formula, known)
    derived = Observations(
        name, prices.periods, prices.values, prices.frequency, settings.unit
    )
    loader = Loader(connection, runtime, FORMULA + formula.text, known)
    [plan] = loader.plan([derived])
    if series and series.source != loader.source and _overwrites(plan, derived):
        return _store(loader, plan, derived, f"the formula of {name} has changed")
    return _store(loader, plan, derived)


def _overwrites(plan: Plan, derived: Observations) -> bool:
    return len(plan.change.revised) > 0 or len(plan.periods) > len(derived.periods)


def _store(
    loader: Loader, plan: Plan, derived: Observations, redefinition: str | None = None
) -> Report:
    """Makes the stored prices exactly `derived`. A redefinition voids the forecasts."""
    connection, runtime, name = loader.connection, loader.runtime, derived.name
    series = loader.known.get(name)
    if series and series.source != loader.source:
        catalogue.set_source(connection, series.id, loader.source)
    version = loader.store([plan]).get(name)
    if series is None:
        return loader.report
    gone = np.setdiff1d(plan.periods, derived.periods).tolist()
    if gone:
        reason = f"{counted(len(gone), 'price')} of {name} can no longer be derived"
        version = revisions.new_version(
            connection, series.id, "withdraw", runtime.today()
        )
        revisions.replace_prices(connection, version, dict.fromkeys(gone))
        wrong = Mistake(gone[0], EVER, is_gross=False, reason=reason, removed=gone)
        log_mistakes(connection, version, [wrong])
        refresh_series(connection, runtime, [name])
        loader.report.entries.append(Entry("ingest", name, f"{reason}, from {gone[0]}"))
    if redefinition and version:
        first = to_date(plan.periods[0])
        wrong = Mistake(first, EVER, is_gross=True, reason=redefinition)
        log_mistakes(connection, version, [wrong])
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
