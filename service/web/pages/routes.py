"""The routes of the HTML pages: each loads its data and renders a template."""

from collections.abc import Sequence
from itertools import groupby
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse, JSONResponse

from service.forecasting.evaluation.findings import findings
from service.forecasting.models.registry import FAMILIES
from service.forecasting.models.spec import PUBLISHED
from service.series.calendars import Calendar, Frequency
from service.series.schedules import as_shown_by
from service.series.spans import Per
from service.store.database.bulk import to_days
from service.store.reports import (
    episodes,
    formulas,
    job_log,
    outlooks,
    outside,
    overview,
    reasons,
    series,
    standings,
    track_records,
    updates,
)
from service.store.reports.rows import ViewRow
from service.web.api import openapi
from service.web.dependencies import ReadOnlyConnection, known_series
from service.web.pages import charts
from service.web.pages.listing import page_of
from service.web.pages.rendering import render

router = APIRouter(include_in_schema=False)

RUNS_PER_PAGE = 50
_MOST_URGENT = 5
_MOST_FAILURES = 15
_MOST_REVISIONS = 20

PageNumber = Annotated[int, Query(ge=1, le=10**9)]


@router.get("/")
def overview_page(
    connection: ReadOnlyConnection,
    search: str = "",
    sort: overview.Order = "attention",
    page: PageNumber = 1,
) -> HTMLResponse:
    search = search.strip()
    attention = overview.needing_attention(connection)
    all_names = overview.sorted_names(connection, sort, attention.names)
    listing = page_of(all_names, search, page)
    names = listing.names
    most_urgent = attention.names[:_MOST_URGENT]
    by_name = {
        one.series: one
        for one in standings.standings(connection, [*names, *most_urgent])
    }
    listed = [by_name[name] for name in names]
    calculated = formulas.calculations(connection, names)
    return render(
        "overview.html",
        total=len(all_names),
        search=search,
        sort=sort,
        listing=listing,
        attention=attention,
        failures=job_log.cycle_and_source_failures(connection),
        most_urgent=[by_name[name] for name in most_urgent],
        episodes=episodes.episodes_of(connection, most_urgent, open_only=True),
        listed=listed,
        formulas=calculated,
        linked={one.series for one in listed if one.is_linked}
        | {name for name, one in calculated.items() if one.knows_daily_prices},
        trends=overview.trends(connection, names),
        cycle=job_log.last_cycle(connection),
    )


@router.get("/outlook")
def outlook_page(
    connection: ReadOnlyConnection,
    search: str = "",
    per: Per = "year",
    sort: Literal["name", "budget"] = "name",
    page: PageNumber = 1,
) -> HTMLResponse:
    search = search.strip()
    first = overview.by_chance_above_budget(connection, per) if sort == "budget" else []
    all_names = overview.sorted_names(connection, "attention", first)
    listing = page_of(all_names, search, page)
    rows = outlooks.outlooks(connection, listing.names, per)
    return render(
        "outlook.html",
        total=len(all_names),
        search=search,
        per=per,
        sort=sort,
        listing=listing,
        standings={
            one.series: one for one in standings.standings(connection, listing.names)
        },
        formulas=formulas.calculations(connection, listing.names),
        by_series={
            name: [row for row in rows if row.series == name] for name in listing.names
        },
    )


@router.get("/series/{name:path}")
def series_page(
    connection: ReadOnlyConnection,
    name: str,
    name_in_query: Annotated[str, Query(alias="series")] = "",
    model: str = PUBLISHED,
    horizon: int = 1,
) -> HTMLResponse:
    """A model or horizon with no track record falls back to one that has one."""
    name = name or name_in_query
    about = known_series(connection, name)
    [standing] = standings.standings(connection, [name])
    by_model = track_records.by_model(connection, name)
    model = model if model in by_model else PUBLISHED
    of_published = track_records.by_horizon(connection, name, PUBLISHED)
    by_horizon = of_published
    if model != PUBLISHED:
        by_horizon = track_records.by_horizon(connection, name, model)
    horizons = [one.horizon for one in by_horizon]
    horizon = horizon if horizon in horizons else min(horizons, default=1)

    prices = series.prices(connection, name)
    forecast = series.latest_forecast(connection, name)
    own_episodes = episodes.episodes_of(connection, [name])
    selections = series.selection_history(connection, name)
    selection = series.active_selection(connection, name)
    components = series.components(connection, name)
    accuracy = series.rolling_accuracy(connection, name, horizon)

    days = to_days(row.period for row in prices)
    calendar = as_shown_by(Calendar(Frequency(standing.frequency)), days)
    forecasters = outside.forecasters(connection, name)
    earlier = reasons.earlier_forecast(connection, name)
    page_charts = {"fan": charts.fan(standing, prices, forecast, earlier, forecasters)}
    if accuracy:
        past = series.past_forecasts(connection, name, model, horizon)
        page_charts["past"] = charts.past_forecasts(standing, model, past)
        page_charts["error"] = charts.rolling_error(
            standing, model, accuracy, episodes=own_episodes, selections=selections
        )
        page_charts["coverage"] = charts.rolling_coverage(model, accuracy)
    return render(
        "series.html",
        step_name=calendar.step_name,
        about=about,
        standing=standing,
        forecast=forecast,
        reasons=reasons.reasons(connection, name),
        update_scores=updates.update_scores(connection, name),
        findings=findings(series.final_timeline(prices, standing.frequency)),
        formula=formulas.calculations(connection, [name]).get(name),
        outlooks=outlooks.outlooks(connection, [name]),
        outlook_track_records=outlooks.outlook_track_records(connection, [name]),
        forecasters=forecasters,
        track_records=by_model,
        model=model,
        horizon=horizon,
        by_horizon=by_horizon,
        of_published={one.horizon: one for one in of_published},
        summaries={family.name: family.summary for family in FAMILIES.values()},
        window=max((row.n for row in accuracy), default=0),
        charts=page_charts,
        components=components,
        component_charts=charts.decomposition(standing, components),
        selection=selection,
        choices=_group_horizons(selection),
        selections=selections,
        episodes=own_episodes,
        versions=track_records.versions(connection, name),
        changes=series.changes(connection, name),
        settings=series.settings(connection, name),
        revisions=series.revisions(connection, name, _MOST_REVISIONS),
    )


def _group_horizons(selection: Sequence[ViewRow]) -> list[list[ViewRow]]:
    """Groups adjacent horizons that share a model, a configuration and a reason.

    The published forecast's groups come first.
    """
    ordered = sorted(selection, key=lambda row: row.model != PUBLISHED)
    alike = groupby(ordered, lambda row: (row.model, row.configuration, row.reason))
    return [list(rows) for _, rows in alike]


@router.get("/jobs")
def jobs_page(
    request: Request,
    connection: ReadOnlyConnection,
    series: str = "",
    page: PageNumber = 1,
) -> HTMLResponse:
    runs = job_log.recent_runs(
        connection, series, limit=RUNS_PER_PAGE + 1, offset=(page - 1) * RUNS_PER_PAGE
    )
    # A removed series is not an error here, as long as it still has runs.
    if series and not runs:
        known_series(connection, series)
    return render(
        "jobs.html",
        series=series,
        page=page,
        runs=runs[:RUNS_PER_PAGE],
        has_more=len(runs) > RUNS_PER_PAGE,
        failures=job_log.recent_failures(connection, series, _MOST_FAILURES),
        cycle=job_log.last_cycle(connection),
        next_cycles=request.app.state.next_cycles(),
    )


@router.get("/api/")
def api_page(request: Request, connection: ReadOnlyConnection) -> HTMLResponse:
    paths = openapi.document(request.app, connection)["paths"]
    return render(
        "api.html",
        operations={
            path: one["get"] for path, one in paths.items() if path.startswith("/api/")
        },
    )


@router.get("/openapi.json")
@router.get("/api/openapi.json")
def openapi_document(request: Request, connection: ReadOnlyConnection) -> JSONResponse:
    return JSONResponse(openapi.document(request.app, connection))
