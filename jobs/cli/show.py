"""`wavecast show`: one series' forecast and record."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import TYPE_CHECKING

from jobs.cli.chart import print_chart
from jobs.cli.options import ConfigOption, SeriesArgument, connected
from jobs.cli.output import FormatOption, emit, emit_json, say
from jobs.cli.status import flat, print_daily_caveat, print_flags
from service.formatting import number, period_text, range_text

if TYPE_CHECKING:
    from service.forecasting.character import Character
    from service.store.reports.rows import ViewRow
    from service.store.reports.standings import Record, Standing

_MOST_FLAGS = 6


def show(name: SeriesArgument, config: ConfigOption = None, form: FormatOption = "table") -> None:
    """Show one series' forecast, record, configurations and flags."""
    import numpy as np

    from service.forecasting.calendars import Calendar
    from service.forecasting.character import describe
    from service.forecasting.timeline import Timeline
    from service.store import catalogue
    from service.store.bulk import to_days
    from service.store.reports import series, standings, views

    with connected(config) as connection:
        [known] = catalogue.named(catalogue.list_series(connection), [name])
        if form == "csv":
            found = connection.execute(views.query_for("latest_forecasts", {"series": name}))
            emit(list(found.keys()), found, form)
            return
        [standing], records = standings.standings(connection, [name]), standings.records(connection, name)
        prices, forecast = series.prices(connection, name), series.latest_forecast(connection, name)
        selection, flags = series.active_selection(connection, name), series.flags_of(connection, [name])
    values = np.array([row.value for row in prices])
    timeline = Timeline(to_days(row.period for row in prices), values, Calendar(known.frequency))
    character = describe(timeline.history(len(timeline) - 1))
    if form == "json":
        parts = {"forecasts": forecast, "selection": selection, "flags": flags}
        document = flat(standing) | {key: [row._asdict() for row in rows] for key, rows in parts.items()}
        document["records"] = {model: asdict(record) for model, record in records.items()}
        emit_json(document | {"character": character and asdict(character)})
        return
    say(f"{name}: {standing.frequency}{f', {standing.unit}' if standing.unit else ''}", "bold")
    last = period_text(standing.last_period, standing.frequency)
    say(f"Last price {number(standing.last_price)} for {last}. Health: {standing.health}.")
    if standing.failure:
        say(standing.failure, "red")
    print_chart(standing, prices, forecast)
    print_forecast(forecast, standing)
    _print_record(standing, records, selection, known.frequency.unit)
    _print_configurations(selection)
    if character:
        _print_character(character, known.frequency.unit)
    print_flags(flags[:_MOST_FLAGS], "Latest flags" if len(flags) > _MOST_FLAGS else "Flags")


def print_forecast(forecast: Sequence["ViewRow"], standing: "Standing") -> None:
    if not forecast:
        say("\nThere is no forecast yet. Make one with: wavecast run")
        return
    rows = [
        (
            *(period_text(row.period, standing.frequency), row.forecast),
            *(range_text(row.lower_80, row.upper_80), range_text(row.lower_95, row.upper_95)),
        )
        for row in forecast
    ]
    first = forecast[0]
    title = f"Published forecast for {standing.series} ({first.kind}, from data to {first.data_through})"
    emit(("period", "forecast", "80% range", "95% range"), rows, "table", title)
    for remark in dict.fromkeys(row.note for row in forecast if row.note):
        say(f"Note: {remark}.", "dim")


def _print_record(
    standing: "Standing", records: Mapping[str, "Record"], selection: Sequence["ViewRow"], unit: str
) -> None:
    if not records:
        say("\nNo forecast has been scored yet. For a track record now: wavecast replay --from DATE")
        return
    weights = {row.model: row.weight for row in selection if row.horizon == 1}
    rows = [
        (
            model,
            record.all_steps.n,
            None if weights.get(model) is None else f"{weights[model]:.0%}",
            *(("", "") if model == "naive" else (record.one_step.words, record.all_steps.words)),
            *(f"{record.coverage_80:.0%}", f"{record.coverage_95:.0%}"),
        )
        for model, record in records.items()
    ]
    whole = standing.all_steps
    title = (
        f"Errors against naive over {whole.n} {unit}s: {whole.n_live} live, {whole.n - whole.n_live} replayed"
    )
    emit(
        ("model", "origins", "weight at h=1", "one step ahead", "all horizons", "in 80%", "in 95%"),
        rows,
        "table",
        title,
    )
    if whole.n > whole.n_live and whole.live_relative_mae is not None:
        say(f"Its live forecasts alone: published has {whole.live_relative_mae:.3f} times naive's errors.")
    print_daily_caveat(standing)


def _print_configurations(selection: Sequence["ViewRow"]) -> None:
    if not selection:
        return
    first = selection[0]
    say(f"\nConfigurations, selected at {first.origin} ({first.cause}, {first.kind})", "bold")
    for (model, configuration), group in groupby(selection, lambda row: (row.model, row.configuration)):
        horizons = [row.horizon for row in group]
        if configuration != model:
            span = f"{horizons[0]}-{horizons[-1]}" if len(horizons) > 1 else horizons[0]
            say(f"  h={span:<6} {'published = ' if model == 'published' else ''}{configuration}")


def _print_character(character: "Character", unit: str) -> None:
    rows = [
        (
            scale.label,
            f"{scale.share:.1%}",
            None if scale.share_of_changes is None else f"{scale.share_of_changes:.1%}",
        )
        for scale in character.scales
    ]
    title = f"Each scale's share of the variance{' (in logarithms)' if character.is_log else ''}"
    emit(("cycles of", "prices", "changes"), rows, "table", title)
    if character.memories:
        say("\nLong memory (d = 0 is none)", "bold")
    for memory in character.memories:
        say(f"  Of {memory.of}: d = {memory.d:.2f} ± {memory.margin:.2f}; {memory.meaning}.")
        if memory.sliding:
            say(
                f"    Over any {memory.window} {unit}s: {memory.sliding[0]:.2f} to {memory.sliding[1]:.2f}.",
                "dim",
            )
