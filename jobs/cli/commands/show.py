"""`wavecast show`: one series' forecast and record."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import TYPE_CHECKING

from jobs.cli.commands.status import flat, print_daily_caveat, print_flags
from jobs.cli.options import ConfigOption, SeriesArgument, connected
from jobs.cli.printing.chart import print_chart
from jobs.cli.printing.output import say
from jobs.cli.printing.tables import FormatOption, emit, emit_json
from service.formatting import number, period_text, range_text

if TYPE_CHECKING:
    from service.forecasting.evaluation.diagnostics import Diagnostics
    from service.store.reports.rows import ViewRow
    from service.store.reports.standings import Standing
    from service.store.reports.track_records import TrackRecord

_MOST_FLAGS = 6


def show(
    name: SeriesArgument, config: ConfigOption = None, form: FormatOption = "table"
) -> None:
    """Draw one series' prices and forecast, and show its record, configurations and flags."""
    import numpy as np

    from service.forecasting.evaluation.diagnostics import describe
    from service.series.calendars import Calendar
    from service.series.timeline import Timeline
    from service.store.database.bulk import to_days
    from service.store.prices import catalogue
    from service.store.reports import series, standings, track_records, views

    with connected(config) as connection:
        [known] = catalogue.named(catalogue.list_series(connection), [name])
        if form == "csv":
            found = connection.execute(
                views.query_for("latest_forecasts", {"series": name})
            )
            emit(list(found.keys()), found, form)
            return
        [standing], by_model = (
            standings.standings(connection, [name]),
            track_records.by_model(connection, name),
        )
        prices, forecast = (
            series.prices(connection, name),
            series.latest_forecast(connection, name),
        )
        selection, flags = (
            series.active_selection(connection, name),
            series.flags_of(connection, [name]),
        )
    values = np.array([row.value for row in prices])
    timeline = Timeline(
        to_days(row.period for row in prices), values, Calendar(known.frequency)
    )
    character = describe(timeline.history(len(timeline) - 1))
    if form == "json":
        parts = {"forecasts": forecast, "selection": selection, "flags": flags}
        document = flat(standing) | {
            key: [row._asdict() for row in rows] for key, rows in parts.items()
        }
        document["records"] = {
            model: asdict(record) for model, record in by_model.items()
        }
        emit_json(document | {"character": character and asdict(character)})
        return
    say(
        f"{name}: {standing.frequency}{f', {standing.unit}' if standing.unit else ''}",
        "bold",
    )
    last = period_text(standing.last_period, standing.frequency)
    say(
        f"Last price {number(standing.last_price)} for {last}. Health: {standing.health}."
    )
    for failure in filter(None, (standing.failure, standing.source_failure)):
        say(failure, "red")
    print_chart(standing, prices, forecast)
    print_forecast(forecast, standing)
    _print_record(standing, by_model, selection, known.frequency.unit)
    print_flags(
        flags[:_MOST_FLAGS], "Latest flags" if len(flags) > _MOST_FLAGS else "Flags"
    )
    _print_configurations(selection)
    if character:
        _print_character(character, known.frequency.unit)


def print_forecast(forecast: Sequence["ViewRow"], standing: "Standing") -> None:
    if not forecast:
        say("\nThere is no forecast yet. Make one with: wavecast run")
        return
    rows = [
        (
            period_text(row.period, standing.frequency),
            number(row.forecast, standing.last_price),
            range_text(row.lower_80, row.upper_80, standing.last_price),
            range_text(row.lower_95, row.upper_95, standing.last_price),
        )
        for row in forecast
    ]
    first = forecast[0]
    title = f"Published forecast for {standing.series} ({first.kind}, from data to {first.data_through})"
    emit(("period", "forecast", "80% range", "95% range"), rows, "table", title)
    if standing.is_outdated:
        say(standing.why_outdated, "yellow")
    for remark in dict.fromkeys(row.note for row in forecast if row.note):
        say(f"Note: {remark}.", "dim")


def _print_record(
    standing: "Standing",
    records: Mapping[str, "TrackRecord"],
    selection: Sequence["ViewRow"],
    unit: str,
) -> None:
    if not records:
        say(
            "\nNo forecast has been scored yet. For a track record now: wavecast replay --from DATE"
        )
        return
    weights = {row.model: row.weight for row in selection if row.horizon == 1}
    rows = [
        (
            model,
            record.all_steps.n,
            None if weights.get(model) is None else f"{weights[model]:.0%}",
            *(
                ("", "")
                if model == "naive"
                else (record.one_step.words, record.all_steps.words)
            ),
            f"{record.coverage_80:.0%}",
            f"{record.coverage_95:.0%}",
        )
        for model, record in records.items()
    ]
    whole = standing.all_steps
    title = f"Errors against naive over {whole.n} {unit}s: {whole.n_live} live, {whole.n - whole.n_live} replayed"
    emit(
        (
            "model",
            "n",
            "weight at h=1",
            "one step ahead",
            "all horizons",
            "in 80%",
            "in 95%",
        ),
        rows,
        "table",
        title,
    )
    if whole.n > whole.n_live and whole.live_size:
        say(
            f"The live forecasts of published alone, over all horizons: {whole.live_size}, untested."
        )
    print_daily_caveat(standing)


def _print_configurations(selection: Sequence["ViewRow"]) -> None:
    if not selection:
        return
    first = selection[0]
    rows = []
    for (model, configuration), group in groupby(
        selection, lambda row: (row.model, row.configuration)
    ):
        horizons = [row.horizon for row in group]
        if configuration != model:
            span = (
                f"{horizons[0]}-{horizons[-1]}"
                if len(horizons) > 1
                else str(horizons[0])
            )
            rows.append(
                (
                    span,
                    ("published = " if model == "published" else "")
                    + configuration.replace(",", ", "),
                )
            )
    title = f"Configurations, selected at {first.origin} ({first.cause}, {first.kind})"
    emit(("horizons", "configuration"), rows, "table", title)


def _print_character(character: "Diagnostics", unit: str) -> None:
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
        say(
            f"  Of {memory.of}: d = {memory.d:.2f} ± {memory.margin:.2f}; {memory.meaning}."
        )
        if memory.sliding:
            say(
                f"    Over any {memory.window} {unit}s: {memory.sliding[0]:.2f} to {memory.sliding[1]:.2f}.",
                "dim",
            )
