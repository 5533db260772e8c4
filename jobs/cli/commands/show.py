"""`wavecast show`: one series in detail."""

from dataclasses import asdict

from jobs.cli.commands.status import status_columns
from jobs.cli.options import ConfigOption, SeriesArgument, connected
from jobs.cli.printing.chart import print_chart
from jobs.cli.printing.series import (
    print_configurations,
    print_diagnostics,
    print_flags,
    print_forecast,
    print_heading,
    print_track_records,
)
from jobs.cli.printing.tables import FormatOption, emit, emit_json

_MOST_FLAGS = 6


def show(
    name: SeriesArgument, config: ConfigOption = None, form: FormatOption = "table"
) -> None:
    """Show one series' chart, forecast, track record, configurations and flags."""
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
        [standing] = standings.standings(connection, [name])
        by_model = track_records.by_model(connection, name)
        prices = series.prices(connection, name)
        forecast = series.latest_forecast(connection, name)
        selection = series.active_selection(connection, name)
        flags = series.flags_of(connection, [name])

    values = np.array([row.value for row in prices])
    timeline = Timeline(
        to_days(row.period for row in prices), values, Calendar(known.frequency)
    )
    diagnostics = describe(timeline.history(len(timeline) - 1))

    if form == "json":
        emit_json(
            {
                **status_columns(standing),
                "forecasts": [row._asdict() for row in forecast],
                "selection": [row._asdict() for row in selection],
                "flags": [row._asdict() for row in flags],
                "records": {model: asdict(one) for model, one in by_model.items()},
                "character": asdict(diagnostics) if diagnostics else None,
            }
        )
        return
    period_name = known.frequency.unit
    print_heading(standing)
    print_chart(standing, prices, forecast)
    print_forecast(forecast, standing)
    print_track_records(standing, by_model, selection, period_name)
    flags_title = "Latest flags" if len(flags) > _MOST_FLAGS else "Flags"
    print_flags(flags[:_MOST_FLAGS], flags_title)
    print_configurations(selection)
    if diagnostics:
        print_diagnostics(diagnostics, period_name)
