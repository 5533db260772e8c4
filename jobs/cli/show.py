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
    from sqlalchemy import RowMapping

    from service.forecasting.character import Character
    from service.store.reports import Record, Standing

_MOST_FLAGS = 6


def show(name: SeriesArgument, config: ConfigOption = None, form: FormatOption = "table") -> None:
    """Show one series' forecast, record, configurations and flags."""
    from service.forecasting.calendars import Calendar
    from service.forecasting.character import describe
    from service.forecasting.timeline import Timeline
    from service.store import catalogue, prices, reports

    with connected(config) as connection:
        [series] = catalogue.named(catalogue.list_series(connection), [name])
        [standing] = reports.standings(connection, [name])
        forecast = reports.latest_forecast(connection, name)
        selection = reports.active_selection(connection, name)
        records = {model: record for (_, model), record in reports.records(connection, [name]).items()}
        flags = reports.flags_of(connection, [name])
        stored = prices.load_prices(connection, [series.id])[series.id]
    if form == "csv":
        columns = list(map(str, forecast[0])) if forecast else ["series"]
        emit(columns, [list(row.values()) for row in forecast], form)
        return
    timeline = Timeline(stored.periods, stored.values, Calendar(series.frequency))
    character = describe(timeline.history(len(timeline) - 1))
    if form == "json":
        parts = {"forecasts": forecast, "selection": selection, "flags": flags}
        document = flat(standing) | {key: [dict(row) for row in rows] for key, rows in parts.items()}
        document["records"] = {model: asdict(record) for model, record in records.items()}
        emit_json(document | {"character": character and asdict(character)})
        return
    say(f"{name}: {standing.frequency}{f', {standing.unit}' if standing.unit else ''}", "bold")
    last = period_text(standing.last_period, standing.frequency)
    say(f"Last price {number(standing.last_price)} for {last}. Health: {standing.health}.")
    if standing.failure:
        say(standing.failure, "red")
    past = zip(stored.periods.tolist(), stored.values.tolist(), strict=True)
    print_chart(standing, [{"period": period, "value": value} for period, value in past], forecast)
    print_forecast(forecast, standing)
    _print_record(standing, records, selection, series.frequency.unit)
    _print_configurations(selection)
    if character:
        _print_character(character, series.frequency.unit)
    print_flags(flags[:_MOST_FLAGS], "Latest flags" if len(flags) > _MOST_FLAGS else "Flags")


def print_forecast(forecast: Sequence["RowMapping"], standing: "Standing") -> None:
    if not forecast:
        say("\nThere is no forecast yet. Make one with: wavecast run")
        return
    rows = [
        (
            *(period_text(row["period"], standing.frequency), row["forecast"]),
            *(range_text(row["lower_80"], row["upper_80"]), range_text(row["lower_95"], row["upper_95"])),
        )
        for row in forecast
    ]
    first = forecast[0]
    title = (
        f"Published forecast for {standing.series} ({first['kind']}, from data to {first['data_through']})"
    )
    emit(("period", "forecast", "80% range", "95% range"), rows, "table", title)
    for remark in dict.fromkeys(row["note"] for row in forecast if row["note"]):
        say(f"Note: {remark}.", "dim")


def _print_record(
    standing: "Standing", records: Mapping[str, "Record"], selection: Sequence["RowMapping"], unit: str
) -> None:
    if not records:
        say("\nNo forecast has been scored yet. For a track record now: wavecast replay --from DATE")
        return
    weights = {row["model"]: row["weight"] for row in selection if row["horizon"] == 1}
    rows = [
        (
            model,
            record.all_steps.n,
            None if weights.get(model) is None else f"{weights[model]:.0%}",
            *(("", "") if model == "naive" else (record.one_step.words, record.all_steps.words)),
            *(f"{record.coverage_80:.0%}", f"{record.coverage_95:.0%}"),
        )
        for model, record in sorted(records.items(), key=lambda item: item[0] != "published")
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


def _print_configurations(selection: Sequence["RowMapping"]) -> None:
    if not selection:
        return
    cause = selection[0]["reason"].partition(";")[0]
    say(f"\nConfigurations, selected at {selection[0]['origin']} ({cause}, {selection[0]['kind']})", "bold")
    for (model, configuration), group in groupby(selection, lambda row: (row["model"], row["configuration"])):
        horizons = [row["horizon"] for row in group]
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
