"""Which series can be forecast while some sources are still to come."""

from collections.abc import Mapping, Sequence

from sqlalchemy import Connection

from jobs.running.drivers import drivers_of
from jobs.running.inputs import suppliers
from jobs.settings.stored import settings_of
from service.sources.providers.base import BaseSource
from service.store.prices import prices
from service.store.prices.catalogue import Series


def independent_of(
    connection: Connection, sources: Sequence[BaseSource], known: Mapping[str, Series]
) -> set[str]:
    """The series that neither come from these sources nor use one that does."""
    fed = prices.series_from(connection, [source.label for source in sources])
    forecasters = {source.forecasts_by for source in sources}
    needs = {
        name: _inputs(series, known)
        for name, series in known.items()
        if series.id not in fed
        and forecasters.isdisjoint(settings_of(series).outside_inputs.values())
        and settings_of(series).drivers != "all"
    }
    ready = set(needs)
    while waiting := {name for name in ready if not needs[name] <= ready}:
        ready -= waiting
    return ready


def _inputs(series: Series, known: Mapping[str, Series]) -> set[str]:
    """Those that are not stored count too, since a source may be about to bring them."""
    settings = settings_of(series)
    found = suppliers(series.name, settings, known)
    return {
        *(one.name for one in found.values()),
        *(name for role, name in settings.inputs.items() if role not in found),
        *drivers_of(series, known),
    }
