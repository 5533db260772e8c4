"""The pages for people."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse, JSONResponse

from service.forecasting.models.registry import FAMILIES
from service.forecasting.models.spec import PUBLISHED
from service.store.reports import job_log, overview, series, standings, track_records
from service.store.reports.rows import ViewRow
from service.web import charts, openapi
from service.web.reading import Reading, known_series
from service.web.rendering import render

router = APIRouter(include_in_schema=False)

SERIES_PER_PAGE = 25
RUNS_PER_PAGE = 50
_MOST_TROUBLES, _MOST_FAILURES, _MOST_REVISIONS = 5, 15, 20

PageNumber = Annotated[int, Query(ge=1, le=10**9)]


@router.get("/")
def overview_page(
    connection: Reading,
    search: str = "",
    sort: overview.Order = "attention",
    page: PageNumber = 1,
) -> HTMLResponse:
    search = search.strip()
    troubles = overview.troubles(connection)
    everything = overview.sorted_names(connection, sort, troubles.names)
    matches = overview.containing(everything, search)
    pages = max(1, math.ceil(len(matches) / SERIES_PER_PAGE))
    page = min(page, pages)
    names = matches[(page - 1) * SERIES_PER_PAGE : page * SERIES_PER_PAGE]
    worst = troubles.names[:_MOST_TROUBLES]
    shown = {
        one.series: one for one in standings.standings(connection, [*names, *worst])
    }
    return render(
        "overview.html",
        total=len(everything),
        matches=len(matches),
        search=search,
        sort=sort,
        page=page,
        pages=pages,
        troubles=troubles,
        failures=job_log.wider_failures(connection),
        worst=[shown[name] for name in worst],
        flags=series.flags_of(connection, worst, open_only=True),
        listed=[shown[name] for name in names],
        trends=overview.trends(connection, names),
        cycle=job_log.last_run(connection),
    )


@router.get("/series/{name:path}")
def series_page(
    connection: Reading,
    name: str,
    odd_name: Annotated[str, Query(alias="series")] = "",
    model: str = PUBLISHED,
    horizon: int = 1,
) -> HTMLResponse:
    """A model or horizon that has no record falls back to one that has; the page says which it shows."""
    name = name or odd_name
    about = known_series(connection, name)
    [standing] = standings.standings(connection, [name])
    by_model = track_records.by_model(connection, name)
    model = model if model in by_model else PUBLISHED
    of_published = track_records.by_horizon(connection, name, PUBLISHED)
    by_horizon = (
        of_published
        if model == PUBLISHED
        else track_records.by_horizon(connection, name, model)
    )
    horizons = [record.horizon for record in by_horizon]
    horizon = horizon if horizon in horizons else min(horizons, default=1)
    forecast, flags = (
        series.latest_forecast(connection, name),
        series.flags_of(connection, [name]),
    )
    selections, components = (
        series.selection_history(connection, name),
        series.components(connection, name),
    )
    selection = series.active_selection(connection, name)
    drawn = {"fan": charts.fan(standing, series.prices(connection, name), forecast)}
    if accuracy := series.rolling_accuracy(connection, name, horizon):
        drawn |= {
            "past": charts.hindsight(
                standing, model, series.past_forecasts(connection, name, model, horizon)
            ),
            "error": charts.rolling_error(standing, model, accuracy, flags, selections),
            "coverage": charts.rolling_coverage(model, accuracy),
        }
    return render(
        "series.html",
        about=about,
        standing=standing,
        forecast=forecast,
        records=by_model,
        model=model,
        horizon=horizon,
        by_horizon=by_horizon,
        of_published={record.horizon: record for record in of_published},
        summaries={family.name: family.summary for family in FAMILIES.values()},
        window=max((row.n for row in accuracy), default=0),
        charts=drawn,
        components=components,
        component_charts=charts.decomposition(standing, components),
        selection=selection,
        choices=_runs_of_horizons(selection),
        selections=selections,
        flags=flags,
        revisions=series.revisions(connection, name, _MOST_REVISIONS),
    )


def _runs_of_horizons(selection: Sequence[ViewRow]) -> list[list[ViewRow]]:
    """Neighbouring horizons with one configuration, chosen for one reason, go together. Published leads."""
    ordered = sorted(selection, key=lambda row: row.model != PUBLISHED)
    alike = groupby(ordered, lambda row: (row.model, row.configuration, row.reason))
    return [list(rows) for _, rows in alike]


@router.get("/jobs")
def jobs_page(
    request: Request, connection: Reading, series: str = "", page: PageNumber = 1
) -> HTMLResponse:
    runs = job_log.recent_runs(
        connection, series, RUNS_PER_PAGE + 1, (page - 1) * RUNS_PER_PAGE
    )
    if series and not runs:  # A removed series' runs stay on view.
        known_series(connection, series)
    return render(
        "jobs.html",
        series=series,
        page=page,
        runs=runs[:RUNS_PER_PAGE],
        has_more=len(runs) > RUNS_PER_PAGE,
        failures=job_log.recent_failures(connection, series, _MOST_FAILURES),
        cycle=job_log.last_run(connection),
        next_cycles=request.app.state.next_cycles(),
    )


@router.get("/api/")
def api_page(request: Request, connection: Reading) -> HTMLResponse:
    paths = openapi.document(request.app, connection)["paths"]
    return render(
        "api.html",
        operations={
            path: one["get"] for path, one in paths.items() if path.startswith("/api/")
        },
    )


@router.get("/openapi.json")
@router.get("/api/openapi.json")
def openapi_document(request: Request, connection: Reading) -> JSONResponse:
    return JSONResponse(openapi.document(request.app, connection))
