"""Finds and loads the daily series that the settings put behind another."""

from collections.abc import Mapping

from sqlalchemy import Connection

from jobs.settings.config import Config
from service.errors import RefusedError, suggestion
from service.series.calendars import Frequency
from service.series.history import DailyPrices
from service.store.prices import prices
from service.store.prices.catalogue import Series


def daily_series(
    known: Mapping[str, Series], name: str, config: Config
) -> Series | None:
    """The daily series that the settings put behind `name`."""
    settings = config.settings(name)
    if settings.daily is None:
        return None
    key = f"series.{name}.{'average_of' if settings.average_of else 'linked_to'}"
    if settings.daily not in known:
        raise RefusedError(
            f"{key}: there is no series {settings.daily!r}. {suggestion(settings.daily, known)}"
        )
    if known[settings.daily].frequency is not Frequency.DAILY:
        raise RefusedError(
            f"{key}: {settings.daily} is {known[settings.daily].frequency}, not daily."
        )
    if name in known and known[name].frequency is Frequency.DAILY:
        raise RefusedError(f"{key}: {name} is daily itself.")
    return known[settings.daily]


def load_daily(connection: Connection, series: Series, config: Config) -> DailyPrices:
    stored = prices.load_prices(connection, [series.id])[series.id]
    return DailyPrices(
        stored.periods, stored.values, config.calendar(series.name, series.frequency)
    )
