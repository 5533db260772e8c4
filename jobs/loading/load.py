"""Stores all of a source's prices, or holds them all."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType

from jobs.loading import warnings
from jobs.loading.loader import Loader
from jobs.running.runtime import Report, Runtime
from jobs.running.settings import apply_settings
from jobs.settings.series import SeriesSettings
from jobs.settings.stored import settings_of
from service.errors import RefusedError
from service.sources.observations import Observations, Reading
from service.store.database import locks
from service.store.prices import catalogue
from service.store.prices.catalogue import Series


def load(
    runtime: Runtime,
    report: Report,
    reading: Reading,
    source: str,
    accept: bool,
    renames: Mapping[str, str] = MappingProxyType({}),
) -> bool:
    """Returns whether anything changed. `renames` are those that the reader made."""
    apply_settings(runtime, report)
    with runtime.engine.begin() as connection:
        locks.wait_for(connection, locks.Lock.PRICES)
        known = catalogue.list_series(connection)
        delivered = _under_present_names(reading.series, known)
        for one in delivered:
            series = known.get(one.name)
            settings = (
                settings_of(series) if series else runtime.config.settings(one.name)
            )
            _refuse_derived(one.name, settings)
        loader = Loader(connection, runtime, source, known)
        plans = loader.plan(delivered)
        if not accept:
            loader.hold_if_doubted(plans)
        loader.store(plans)
    new_names = [one.name for one in delivered if one.name not in known]
    for plan in plans:
        series = known.get(plan.change.name)
        loader.report.warnings += warnings.about_prices(plan, series, source)
    loader.report.warnings += warnings.about_names(new_names, known, renames)
    report.add(loader.report)
    return any(len(plan.change.periods) for plan in plans)


def _refuse_derived(name: str, settings: SeriesSettings) -> None:
    if settings.formula:
        what = "a formula"
    elif settings.average_of:
        what = f"the average of {settings.average_of}"
    else:
        return
    raise RefusedError(f"{name} is set to be {what}, so it takes no other prices.")


def _under_present_names(
    delivered: Sequence[Observations], known: Mapping[str, Series]
) -> list[Observations]:
    present = catalogue.present_names(known)
    names = {one.name for one in delivered}
    for old in names & present.keys():
        if present[old] in names:
            raise RefusedError(
                f"These prices have both {old} and {present[old]}, which are one "
                "series since it was renamed. Load one, or give it a new name with "
                "--rename."
            )
    return [replace(one, name=present.get(one.name, one.name)) for one in delivered]
