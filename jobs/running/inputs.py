"""Loads a series' timeline, with the other series that its settings name."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from types import MappingProxyType

from sqlalchemy import Connection

from jobs.settings.series import SeriesSettings
from jobs.settings.stored import averaged_from, settings_of
from service.errors import RefusedError, suggestion
from service.series.averages import timing_of_averages
from service.series.calculation import calculated
from service.series.calendars import Frequency
from service.series.formulas.members import Expanded, expand
from service.series.inputs import LINK, Input
from service.series.pricing_days import inference_text
from service.series.timeline import Timeline
from service.series.timing import pricing_day_text
from service.store.database.bulk import to_date
from service.store.outside.editions import load_curve
from service.store.prices import catalogue, prices
from service.store.prices.catalogue import Series, StoredTiming
from service.store.prices.changes import log_change
from service.store.prices.prices import StoredPrices

Loaded = Mapping[int, StoredPrices]
"""By series id, prices that were loaded ahead, for many series at once."""
_NONE: Loaded = MappingProxyType({})


def expanded(
    name: str,
    formula: str,
    known: Mapping[str, Series],
    unstored: Callable[[str], str | None] = lambda name: None,
) -> Expanded:
    """`unstored` gives the formula of a series that is not stored yet."""
    renamed = catalogue.present_names(known)

    def formula_of(member: str) -> str | None:
        return (
            settings_of(known[member]).formula if member in known else unstored(member)
        )

    return expand(name, formula, formula_of, lambda old: renamed.get(old, old))


def suppliers(
    name: str, settings: SeriesSettings, known: Mapping[str, Series]
) -> dict[str, Series]:
    """By input name, the stored series that supplies it.

    Any that is missing is left out. Loading the timeline says what is wrong.
    """
    inputs = settings.inputs
    if settings.formula:
        with suppress(RefusedError):
            inputs = expanded(name, settings.formula, known).inputs
    found = {}
    for input_name, own in inputs.items():
        present = own if own in known else catalogue.present_names(known).get(own)
        if present:
            found[input_name] = known[present]
    return found


def load_timeline(
    connection: Connection,
    series: Series,
    known: Mapping[str, Series],
    loaded: Loaded = _NONE,
) -> Timeline:
    settings = settings_of(series)
    if settings.formula:
        formula = expanded(series.name, settings.formula, known)
        return load_calculated(connection, formula, known, loaded)
    inputs = load_inputs(connection, series.name, settings, known, loaded)
    for input_name, forecaster in settings.outside_inputs.items():
        inputs[input_name] = load_curve(connection, series.id, forecaster)
    return load_own_timeline(connection, series, inputs, loaded)


def load_calculated(
    connection: Connection,
    formula: Expanded,
    known: Mapping[str, Series],
    loaded: Loaded = _NONE,
) -> Timeline:
    frequency = formula.frequency({name: one.frequency for name, one in known.items()})
    members = {
        input_name: load_timeline(connection, known[name], known, loaded).as_input(name)
        for input_name, name in formula.inputs.items()
    }
    return calculated(formula.formula, members, frequency)


def load_inputs(
    connection: Connection,
    name: str,
    settings: SeriesSettings,
    known: Mapping[str, Series],
    loaded: Loaded = _NONE,
) -> dict[str, Input]:
    """The inputs of the series `name`, which need not be stored yet."""
    found = suppliers(name, settings, known)
    if settings.daily:
        _check_link(name, settings, found.get(LINK), known)
    return {
        input_name: load_own_timeline(connection, one, {}, loaded).as_input(one.name)
        for input_name, one in found.items()
    }


def load_own_timeline(
    connection: Connection,
    series: Series,
    inputs: Mapping[str, Input],
    loaded: Loaded = _NONE,
) -> Timeline:
    settings = settings_of(series)
    stored = (
        loaded.get(series.id) or prices.load_prices(connection, [series.id])[series.id]
    )
    timing = settings.timing
    if settings.average_of and LINK in inputs:
        timing = timing_of_averages(inputs[LINK], timing.known_after_days)
    calendar = settings.calendar_for(series.frequency)
    timeline = Timeline(stored.periods, stored.values, calendar, inputs, timing)
    if averaged_from(series, {}):
        return timeline  # Only whole periods are averaged.
    return timeline.setting_aside_provisional(stored.loaded_on)


def store_timings(
    connection: Connection, timelines: Sequence[tuple[Series, Timeline]]
) -> dict[int, str]:
    """Stores the timings for the views. Returns, by id, any news that a link has shown."""
    timings = [(series, _timing(timeline)) for series, timeline in timelines]
    changed, news = catalogue.set_timings(connection, timings), {}
    for (series, timing), (_, timeline) in zip(timings, timelines, strict=True):
        if series.id in changed and timing.is_priced_at_inferred:
            link = timeline.inputs[LINK].series
            news[series.id] = inference_text(
                _pricing_day(timeline), series.frequency, link
            )
            log_change(connection, series.id, "settings", news[series.id])
    return news


def _timing(timeline: Timeline) -> StoredTiming:
    provisional = timeline.provisional
    return StoredTiming(
        priced_at=pricing_day_text(_pricing_day(timeline)),
        is_priced_at_inferred=timeline.timing.priced_at is None
        and LINK in timeline.inputs,
        known_after_days=timeline.timing.known_after_days,
        provisional_from=to_date(provisional.periods[0]) if provisional else None,
    )


def _pricing_day(timeline: Timeline) -> int:
    return int(timeline.including_provisional().pricing_days[-1])


def _check_link(
    name: str,
    settings: SeriesSettings,
    daily: Series | None,
    known: Mapping[str, Series],
) -> None:
    key = f"series.{name}.{'average_of' if settings.average_of else 'linked_to'}"
    if daily is None:
        hint = suggestion(settings.daily or "", known)
        raise RefusedError(f"{key}: there is no series {settings.daily!r}. {hint}")
    if daily.frequency is not Frequency.DAILY:
        raise RefusedError(f"{key}: {daily.name} is {daily.frequency}, not daily.")
    if name in known and known[name].frequency is Frequency.DAILY:
        raise RefusedError(f"{key}: {name} is daily itself.")
