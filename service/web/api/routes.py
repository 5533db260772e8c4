"""The API's routes: one for each view, and a summary of one series."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.responses import JSONResponse

from service.formatting import plain
from service.store.reports import track_records, views
from service.store.reports.standings import Standing, standings
from service.store.reports.track_records import TrackRecord
from service.web.api.downloads import csv_download
from service.web.api.parameters import DEFAULT_LIMIT, Paging, parameters_model
from service.web.api.resources import RESOURCES, Resource
from service.web.dependencies import ReadOnlyConnection, known_series

router = APIRouter(prefix="/api")


def _cleanup(connection: ReadOnlyConnection) -> Iterator[ExitStack]:
    """Closes a download's cursor when the response ends, even if the client left.

    It depends on the connection so that FastAPI closes the cursor first.
    """
    with ExitStack() as stack:
        yield stack


def _refuse_unknown(request: Request, known: Sequence[str]) -> None:
    """A mistyped filter is an error. Ignoring it would return unfiltered rows."""
    for name in request.query_params:
        if name not in known:
            raise HTTPException(
                422,
                f"{name}: {request.url.path} has no such parameter. "
                f"It takes {', '.join(known)}.",
            )


def _endpoint(resource: Resource) -> Callable[..., Response]:
    filter_names = ("series", *resource.filters)

    def read(
        request: Request,
        connection: ReadOnlyConnection,
        parameters: Paging,
        cleanup: Annotated[ExitStack, Depends(_cleanup)],
    ) -> Response:
        _refuse_unknown(request, (*filter_names, *Paging.model_fields))
        filters = parameters.model_dump(include=set(filter_names))
        names = filters["series"] or []
        for name in names:
            known_series(connection, name)
        query = views.query_for(resource.view, filters).offset(parameters.offset)
        if parameters.format == "csv":
            query = query.limit(parameters.limit).execution_options(stream_results=True)
            result = cleanup.enter_context(connection.execute(query))
            return csv_download(result, resource.view, names)

        limit = parameters.limit or DEFAULT_LIMIT
        # One extra row shows whether there is a next page.
        found = connection.execute(query.limit(limit + 1)).mappings().all()
        next_page = None
        if len(found) > limit:
            url = request.url.include_query_params(offset=parameters.offset + limit)
            next_page = f"{url.path}?{url.query}"
        rows = [plain(dict(row)) for row in found[:limit]]
        return JSONResponse({"rows": rows, "next": next_page})

    # FastAPI reads the parameters from this annotation, which differs by resource.
    model = parameters_model(resource.view, filter_names)
    read.__annotations__["parameters"] = Annotated[model, Query()]
    return read


for _resource in RESOURCES:
    router.get(_resource.path, name=_resource.view)(_endpoint(_resource))


@dataclass(frozen=True)
class Summary:
    standing: Standing
    health: str
    records: dict[str, TrackRecord]


@router.get("/series/{name:path}")
def summary(connection: ReadOnlyConnection, name: str) -> Summary:
    """A series' health and next forecast, and each model's track record and p-value."""
    known_series(connection, name)
    [standing] = standings(connection, [name])
    return Summary(standing, standing.health, track_records.by_model(connection, name))
