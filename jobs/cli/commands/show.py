"""`wavecast show`: one series in detail."""

from dataclasses import asdict

from jobs.cli.commands.outlook import outlook_columns
from jobs.cli.commands.status import status_columns
from jobs.cli.options import ConfigOption, DemoOption, SeriesArgument, connected
from jobs.cli.printing.chart import print_chart
from jobs.cli.printing.flags import print_flags, print_how_to_acknowledge
from jobs.cli.printing.outlooks import print_outlook_track_records, print_outlooks
from jobs.cli.printing.output import say
from jobs.cli.printing.outside import forecaster_as_json, print_forecasters
from jobs.cli.printing.reasons import print_reasons
from jobs.cli.printing.series import (
    print_changes,
    print_configurations,
    print_diagnostics,
    print_forecast,
    print_heading,
    print_newer_prices_caveat,
    print_settings,
    print_track_records,
    print_usual_errors,
    print_versions,
)
from jobs.cli.printing.tables import FormatOption, emit, emit_json

_MOST_FLAGS = 6


def show(
    name: SeriesArgument,
    config: ConfigOption = None,
    form: FormatOption = "table",
    demo: DemoOption = False,
) -> None:
    """Show one series' outlook, chart, forecast, track record, flags and settings."""
    from service.forecasting.evaluation.diagnostics import describe
    from service.forecasting.evaluation.findings import findings
    from service.forecasting.models.spec import PUBLISHED
    from service.series.schedules import as_shown_by
    from service.store.database.bulk import to_days
    from service.store.prices import catalogue
    from service.store.reports import (
        episodes,
        formulas,
        outlooks,
        outside,
        reasons,
        series,
        standings,
        track_records,
        updates,
        views,
    )

    with connected(config, demo) as connection:
        [known] = catalogue.named(catalogue.list_series(connection), [name])
        if form == "csv":
            found = connection.execute(
                views.query_for("latest_forecasts", {"series": name})
            )
            emit(list(found.keys()), found, form)
            return
        [standing] = standings.standings(connection, [name])
        by_model = track_records.by_model(connection, name)
        by_horizon = track_records.by_horizon(connection, name, PUBLISHED)
        formula = formulas.calculations(connection, [name]).get(name)
        outlook = outlooks.outlooks(connection, [name])
        past_outlooks = outlooks.outlook_track_records(connection, [name])
        forecasters = outside.forecasters(connection, name)
        prices = series.prices(connection, name)
        forecast = series.latest_forecast(connection, name)
        made_of = reasons.reasons(connection, name)
        update_scores = updates.update_scores(connection, name)
        # A formula's selection is only bookkeeping: it has no models to choose from.
        selection = [] if formula else series.active_selection(connection, name)
        flags = episodes.flags_of(connection, [name])
        versions = track_records.versions(connection, name)
        changes = series.changes(connection, name)
        settings = series.settings(connection, name)

    timeline = series.final_timeline(prices, known.frequency)
    newest = len(timeline) - 1
    diagnostics = describe(timeline.history(newest)) if len(timeline) else None
    unusual = [] if formula else findings(timeline)

    if form == "json":
        emit_json(
            {
                **status_columns(standing),
                "forecasts": [row._asdict() for row in forecast],
                "selection": [row._asdict() for row in selection],
                "flags": [row._asdict() for row in flags],
                "records": {model: asdict(one) for model, one in by_model.items()},
                "character": asdict(diagnostics) if diagnostics else None,
                "findings": unusual,
                "contributions": [asdict(one) for one in made_of],
                "updates": asdict(update_scores) if update_scores else None,
                "versions": [row._asdict() for row in versions],
                "changes": [row._asdict() for row in changes],
                "settings": [row._asdict() for row in settings],
                "outlook": [outlook_columns(row) for row in outlook],
                "outside": list(map(forecaster_as_json, forecasters)),
                "formula": formula.text if formula else None,
                "members": list(formula.members) if formula else [],
                "usual_errors": [
                    {
                        "horizon": one.horizon,
                        "n": one.verdict.n,
                        "share": one.usual_error,
                    }
                    for one in by_horizon
                ],
            }
        )
        return
    days = to_days(row.period for row in prices)
    period_name = as_shown_by(timeline.calendar, days).step_name
    print_heading(standing, formula)
    print_outlooks([row for row in outlook if row.per == "year"])
    print_chart(standing, prices, forecast)
    print_forecast(forecast, standing)
    for sentence in unusual:
        say(sentence)
    print_reasons(made_of, standing)
    print_track_records(standing, by_model, selection, period_name)
    if by_model:
        print_newer_prices_caveat(standing, formula)
    print_usual_errors(by_horizon, period_name)
    if update_scores:
        say(update_scores.text)
    print_versions(versions, standing.frequency)
    print_outlook_track_records(past_outlooks)
    print_forecasters(forecasters, standing.last_price)
    every = episodes.as_episodes(flags)
    shown = every[:_MOST_FLAGS] + [one for one in every[_MOST_FLAGS:] if one.is_open]
    print_flags(shown, "Latest flags" if len(shown) < len(every) else "Flags")
    print_how_to_acknowledge(shown)
    print_changes(changes)
    print_settings(settings, standing.is_formula)
    print_configurations(selection)
    if diagnostics:
        print_diagnostics(diagnostics, period_name)
