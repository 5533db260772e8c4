"""Loads a series' timeline, with the other series that its settings name."""

from collections.abc import Mapping

from sqlalchemy import Connection

from jobs.settings.config import Config
from service.errors import RefusedError, suggestion
from service.series.calendars import Frequency
from service.series.inputs import Input
from service.series.timeline import Timeline
from service.store.prices import prices
from service.store.prices.catalogue import Series


def load_timeline(
    connection: Connection, series: Series, known: Mapping[str, Series], config: Config
) -> Timeline:
    inputs = load_inputs(connection, series.name, known, config)
    stored = prices.load_prices(connection, [series.id])[series.id]
    calendar = config.calendar(series.name, series.frequency)
    return Timeline(stored.periods, stored.values, calendar, inputs)


def load_inputs(
    connection: Connection, name: str, known: Mapping[str, Series], config: Config
) -> dict[str, Input]:
    """The inputs of the series `name`, which need not be stored yet."""
    _check_link(name, known, config)
    inputs = {}
    for input_name, supplier in config.settings(name).inputs.items():
        series = known[supplier]
        stored = prices.load_prices(connection, [series.id])[series.id]
        calendar = config.calendar(supplier, series.frequency)
        timeline = Timeline(stored.periods, stored.values, calendar)
        inputs[input_name] = timeline.as_input(supplier)
    return inputs


def _check_link(name: str, known: Mapping[str, Series], config: Config) -> None:
    settings = config.settings(name)
    daily = settings.daily
    if daily is None:
        return
    key = f"series.{name}.{'average_of' if settings.average_of else 'linked_to'}"
    if daily not in known:
        hint = suggestion(daily, known)
        raise RefusedError(f"{key}: there is no series {daily!r}. {hint}")
    if known[daily].frequency is not Frequency.DAILY:
        raise RefusedError(f"{key}: {daily} is {known[daily].frequency}, not daily.")
    if name in known and known[name].frequency is Frequency.DAILY:
        raise RefusedError(f"{key}: {name} is daily itself.")
