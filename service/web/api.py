"""The views as JSON and CSV."""

import calendar
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import JSONResponse, StreamingResponse
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    create_model,
)
from sqlalchemy import Result

from service.forecasting.models.spec import MODEL_NAMES, no_such_model
from service.formatting import csv_cell, plain
from service.store.reports import track_records, views
from service.store.reports.standings import Standing, standings
from service.store.reports.track_records import TrackRecord
from service.web.reading import Reading, known_series

router = APIRouter(prefix="/api")

_PAGE, _LARGEST_PAGE = 1000, 100_000
_ROWS_PER_CHUNK = 2000
_MONTH = re.compile(r"(\d{4})-(0[1-9]|1[0-2])")
_BYTE_ORDER_MARK = "\ufeff"
"""Without it Excel reads UTF-8 in a local code page."""


class Paging(BaseModel):
    # A mistyped filter must not pass for no filter.
    model_config = ConfigDict(extra="forbid")

    format: Literal["json", "csv"] = Field(
        "json", description="csv is a download, whole unless limit is given."
    )
    limit: int | None = Field(
        None,
        ge=1,
        le=_LARGEST_PAGE,
        description=f"Rows at most; {_PAGE:,} in JSON if not given.",
    )
    offset: int = Field(0, ge=0, lt=2**62, description="Rows to skip.")


def _first_day(given: object) -> object:
    return f"{given}-01" if _MONTH.fullmatch(str(given)) else given


def _last_day(given: object) -> object:
    month = _MONTH.fullmatch(str(given))
    return (
        f"{given}-{calendar.monthrange(*map(int, month.groups()))[1]}"
        if month
        else given
    )


def _known_model(name: str) -> str:
    if name not in MODEL_NAMES:
        raise ValueError(no_such_model(name))
    return name


_FILTERS: dict[str, tuple[Any, str]] = {
    "series": (list[str], "Only this series; repeatable."),
    "model": (
        Annotated[str, AfterValidator(_known_model)],
        "Only this model, such as published.",
    ),
    "kind": (Literal["live", "replay", "update"], "Only rows of this kind."),
    "horizon": (Annotated[int, Field(ge=1, lt=2**15)], "Only this many periods ahead."),
    "origin": (Annotated[date, BeforeValidator(_first_day)], "Only from this origin."),
    "since": (
        Annotated[date, BeforeValidator(_first_day)],
        "Only this day or month, and later ones.",
    ),
    "until": (
        Annotated[date, BeforeValidator(_last_day)],
        "Only this day or month, and earlier ones.",
    ),
    "is_active": (bool, "true for the selection in force."),
    "is_open": (bool, "true for flags that are not resolved."),
    "status": (
        Literal["running", "ok", "failed", "interrupted"],
        "Only runs with this status.",
    ),
}


@dataclass(frozen=True)
class Resource:
    path: str
    view: str
    filters: tuple[str, ...]
    """Beside `series`, which they all have."""


_DATED = ("since", "until")
RESOURCES = (
    Resource("/series", "series", ()),
    Resource("/prices", "prices", _DATED),
    Resource("/revisions", "price_revisions", _DATED),
    Resource("/forecasts/latest", "latest_forecasts", ("horizon",)),
    Resource(
        "/forecasts", "forecasts", ("model", "kind", "origin", "horizon", *_DATED)
    ),
    Resource(
        "/errors", "forecast_errors", ("model", "kind", "origin", "horizon", *_DATED)
    ),
    Resource("/errors/by-origin", "origin_errors", ("model", "kind", "origin")),
    Resource("/accuracy", "rolling_accuracy", ("model", "horizon", *_DATED)),
    Resource("/selections", "selections", ("model", "kind", "horizon", "is_active")),
    Resource("/components", "components", _DATED),
    Resource("/flags", "drift_flags", ("model", "kind", "is_open", *_DATED)),
    Resource("/failures", "failures", ()),
    Resource("/jobs", "job_runs", ("status",)),
)


def _until_sent(connection: Reading) -> Iterator[ExitStack]:
    """Closes a download's cursor before its connection, even if the reader leaves half-way."""
    with ExitStack() as stack:
        yield stack


def _endpoint(resource: Resource) -> Callable[..., Response]:
    fields: dict[str, Any] = {
        name: (_FILTERS[name][0] | None, Field(None, description=_FILTERS[name][1]))
        for name in ("series", *resource.filters)
    }
    parameters = create_model(resource.view, __base__=Paging, **fields)

    def read(
        request: Request,
        connection: Reading,
        asked: Paging,
        until_sent: Annotated[ExitStack, Depends(_until_sent)],
    ) -> Response:
        filters = asked.model_dump(include=set(fields))
        names = filters["series"] or []
        for name in names:
            known_series(connection, name)
        query = views.query_for(resource.view, filters).offset(asked.offset)
        if asked.format == "csv":
            streamed = query.limit(asked.limit).execution_options(stream_results=True)
            return StreamingResponse(
                _csv(until_sent.enter_context(connection.execute(streamed))),
                media_type="text/csv",
                headers={"Content-Disposition": _attachment(resource.view, names)},
            )
        limit = asked.limit or _PAGE
        found = connection.execute(query.limit(limit + 1)).mappings().all()
        following = request.url.include_query_params(offset=asked.offset + limit)
        return JSONResponse(
            {
                "rows": [plain(dict(row)) for row in found[:limit]],
                "next": f"{following.path}?{following.query}"
                if len(found) > limit
                else None,
            }
        )

    read.__annotations__["asked"] = Annotated[parameters, Query()]
    return read


def _csv(result: Result[Any]) -> Iterator[str]:
    def lines(rows: Iterable[Iterable[object]]) -> str:
        buffer = io.StringIO()
        csv.writer(buffer).writerows(map(csv_cell, row) for row in rows)
        return buffer.getvalue()

    yield _BYTE_ORDER_MARK + lines([result.keys()])
    yield from map(lines, result.partitions(_ROWS_PER_CHUNK))


def _attachment(view: str, names: list[str]) -> str:
    stem = re.sub(
        r"[\W_]+", "_", f"{names[0][:80] if len(names) == 1 else ''} {view}"
    ).strip("_")
    return f"attachment; filename={view}.csv; filename*=UTF-8''{quote(stem)}.csv"


for _resource in RESOURCES:
    router.get(_resource.path, name=_resource.view)(_endpoint(_resource))


@dataclass(frozen=True)
class Summary:
    standing: Standing
    health: str
    records: dict[str, TrackRecord]


@router.get("/series/{name:path}")
def summary(connection: Reading, name: str) -> Summary:
    """One series' health and next forecast, and each model's record against naive with its p-value."""
    known_series(connection, name)
    [standing] = standings(connection, [name])
    return Summary(standing, standing.health, track_records.by_model(connection, name))
