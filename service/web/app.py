"""The read-only web service."""

from collections.abc import Awaitable, Callable, Sequence
from datetime import datetime

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

from service.store import reports
from service.web.access import Access


def create_app(
    engine: Engine, access: Access, next_cycles: Callable[[], Sequence[datetime]] = tuple
) -> FastAPI:
    """`next_cycles` gives the coming times of the schedule, in its time zone."""
    app = FastAPI(title="wavecast", docs_url=None, redoc_url=None)
    app.state.engine, app.state.next_cycles = engine, next_cycles

    @app.middleware("http")
    async def guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        return access.refusal(request) or await answer(request)

    @app.get("/healthz")
    def health() -> JSONResponse:
        try:
            with engine.connect() as connection:
                reports.is_reachable(connection)
        except DBAPIError:
            return JSONResponse({"status": "the database cannot be reached"}, status_code=503)
        return JSONResponse({"status": "ok"})

    return app
