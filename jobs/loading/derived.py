"""Keeps the series that are derived from others up to date: averages and formulas."""

import hashlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from jobs.loading.consequences import refresh_series
from jobs.loading.loader import Loader
from jobs.loading.plan import Plan
from jobs.loading.redefining import (
    changed_by_members,
    is_converted,
    overwrites,
    undo_if_reverted,
    undo_removals,
)
from jobs.running.inputs import (
    expanded,
    load_calculated,
    load_inputs,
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
from service.formatting import command, counted, listed
from service.series.averages import averages
from service.series.calendars import Frequency
from service.series.inputs import LINK
from service.sources.observations import Observations
from service.store.database import locks
from service.store.database.bulk import to_date
from service.store.operations.failures import Work
from service.store.prices import catalogue, price_flags, revisions
from service.store.prices.catalogue import Series
from service.store.prices.mistakes import EVER, Mistake, log_mistakes


def ingest_derived(
    runtime: Runtime,
    report: Report,
    accept: bool = False,
    may_wait: bool = False,
    names: Collection[str] = (),
    only: Collection[str] | None = None,
) -> None:
    """Stores the prices of each derived series whose inputs have changed.

    - `accept` lets a series become the average of another daily series.
    - `may_wait` makes a formula that cannot be calculated a warning, not a failure.
    - `names`, if given, does that for the formulas that are not among them.
    - `only`, if given, leaves all other series alone.
    """
    apply_settings(runtime, report)
    for name, settings, digest in _outdated(runtime):
        if only is not None and name not in only:
            continue
        started = now()
        try:
            with runtime.engine.begin() as connection:
                locks.wait_for(connection, locks.Lock.PRICES)
                if settings.formula:
                    done = _calculate(connection, runtime, name, settings, may_wait)
                else:
                    done = _average(connection, runtime, name, settings, accept)
                catalogue.set_derived_from(
                    connection, name, None if done.warnings else digest
                )
            report.add(done)
        except RefusedError as error:
            source = settings.average_of and AVERAGE_OF + settings.average_of
            only_warns = may_wait or (bool(names) and name not in names)
            work = Work("ingest", name, source)
            if settings.formula and only_warns:
                report.warn(f"{name} cannot be calculated: {error}")
                report.failing.add(work)
            else:
                report.fail(runtime.engine, work, started, error)


def _outdated(runtime: Runtime) -> Iterator[tuple[str, SeriesSettings, str]]:
    """Each series whose inputs have changed, with its settings and their digest."""
    known = _stored(runtime)
    wanted = _wanted(runtime.config, known)
    # Averages come first, since a formula may use one.
    for is_formula in (False, True):
        own = {n: one for n, one in wanted.items() if bool(one.formula) == is_formula}
        if is_formula and 0 < len(own) < len(wanted):
            known = _stored(runtime)
        for name, settings in own.items():
            digest = _digest(name, settings, known, runtime.config)
            if name not in known or known[name].derived_from != digest:
                yield name, settings, digest


def _stored(runtime: Runtime) -> dict[str, Series]:
    with runtime.engine.connect() as connection:
        return catalogue.list_series(connection)


def _digest(
    name: str, settings: SeriesSettings, known: Mapping[str, Series], config: Config
) -> str:
    """Changes whenever the derived prices might."""
    text, inputs = None, list(suppliers(name, settings, known).values())
    if settings.formula:
        with suppress(RefusedError):
            formula = expanded(name, settings.formula, known, config.formula_of)
            text = formula.text
            inputs = [known[one] for one in formula.inputs.values() if one in known]
    for member in list(inputs):  # A member's timing may rest on its link.
        inputs += suppliers(member.name, settings_of(member), known).values()
    states = [(one.id, one.name, one.unit, one.version, one.settings) for one in inputs]
    everything = (settings.model_dump_json(), text, states)
    return hashlib.sha256(repr(everything).encode()).hexdigest()[:32]


def _wanted(config: Config, known: Mapping[str, Series]) -> dict[str, SeriesSettings]:
    taken = known.keys() | catalogue.present_names(known)
    found = {name: config.settings(name) for name in config.series if name not in taken}
    for name, series in known.items():
        found[name] = offered(config, series) or settings_of(series)
    return {name: one for name, one in found.items() if one.is_derived}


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
    if not series or so_far == daily.name or not overwrites(plan, derived):
        return _store(loader, plan, derived)
    if not accept:
        _hold(connection, series, plan, old=str(so_far), new=daily.name)
    reason = f"{name} was the average of {so_far}, and is now that of {daily.name}"
    return _redefine(loader, series, derived, reason)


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
    if series and not series.source.startswith(FORMULA):
        raise RefusedError(
            f"{name} has prices of its own. Give the formula another name."
        )
    formula = expanded(name, settings.formula, known, runtime.config.formula_of)
    missing = [member for member in formula.inputs.values() if member not in known]
    if missing and may_wait and series is None:
        return Report(warnings=[f"{name} waits for prices of {listed(missing)}."])
    prices = load_calculated(connection, formula, known)
    if series and series.frequency is not prices.frequency:
        raise RefusedError(
            f"{name} is {series.frequency}, but its formula is now {prices.frequency}. "
            f"Give that another name, or delete the series: {command('remove', name)}"
        )
    derived = Observations(
        name, prices.periods, prices.values, prices.frequency, settings.unit
    )
    loader = Loader(connection, runtime, FORMULA + formula.text, known)
    [plan] = loader.plan([derived])
    if series is None or not overwrites(plan, derived):
        return _store(loader, plan, derived)
    if series.source != loader.source:
        return _redefine(loader, series, derived, f"the formula of {name} has changed")
    if is_converted(connection, series, plan):
        return _store(loader, plan, derived)
    [plan] = loader.plan([derived], may_convert=False)
    members = [known[member] for member in formula.inputs.values()]
    reason = changed_by_members(connection, series, plan, members)
    if reason:
        return _redefine(loader, series, derived, reason)
    return _store(loader, plan, derived)


def _redefine(
    loader: Loader, series: Series, derived: Observations, reason: str
) -> Report:
    since = undo_if_reverted(loader.connection, series, derived)
    [plan] = loader.plan([derived], may_convert=False)
    wrong = Mistake(to_date(plan.periods[0]), since, is_gross=True, reason=reason)
    return _store(loader, plan, derived, redefinition=wrong)


def _store(
    loader: Loader,
    plan: Plan,
    derived: Observations,
    redefinition: Mistake | None = None,
) -> Report:
    """Makes the stored prices exactly `derived`."""
    connection, runtime, name = loader.connection, loader.runtime, derived.name
    series = loader.known.get(name)
    if series and series.source != loader.source:
        catalogue.set_source(connection, series.id, loader.source)
    if redefinition:  # The old prices were no errors, and no correction is told.
        plan = replace(plan, much_revised=plan.much_revised[:0])
    version = loader.store([plan]).get(name)
    if series is None:
        return loader.report
    undo_removals(connection, series, plan)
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
        log_mistakes(connection, version, [redefinition])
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
    catalogue.set_derived_from(connection, series.name, None)  # A load ends the hold.
    connection.commit()
    raise RefusedError(message)
