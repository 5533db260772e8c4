"""The read-only web service."""

import logging
from collections.abc import Awaitable, Callable, Sequence
from datetime import datetime
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError
from starlette.exceptions import HTTPException

from service.errors import sentence
from service.store.database.errors import explain
from service.web import api, health, metrics, pages
from service.web.access import Access
from service.web.reading import UnknownSeriesError
from service.web.rendering import render

log = logging.getLogger(__name__)

_HEADERS = {
    # The browser itself then refuses any other host, and any script written into a page.
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}


def create_app(
    engine: Engine,
    access: Access,
    next_cycles: Callable[[], Sequence[datetime]] = tuple,
    checks: health.Health | None = None,
) -> FastAPI:
    """`next_cycles` gives the coming times of the schedule, in its time zone."""
    # FastAPI's own documentation pages load their scripts from another host, so `pages` has ours.
    app = FastAPI(
        title="wavecast",
        version=version("wavecast"),
        summary="Prices, forecasts and their record. Read-only.",
        openapi_url=None,
    )
    app.state.engine, app.state.next_cycles = engine, next_cycles
    app.state.health = checks or health.Health(engine)
    app.include_router(pages.router)
    app.include_router(api.router)
    app.include_router(health.router)
    app.include_router(metrics.router)
    app.mount("/static", StaticFiles(packages=[("service.web", "static")]))
    app.add_middleware(GZipMiddleware, compresslevel=3)
    _explain_failures(app)

    @app.middleware("http")
    async def guard(
        request: Request, answer: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = (
            access.refusal(request) or _refusal_of_nul(request) or await answer(request)
        )
        response.headers.update(_HEADERS)
        return response

    return app


def _explain_failures(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    def refused(request: Request, error: HTTPException) -> Response:
        nearest = error.nearest if isinstance(error, UnknownSeriesError) else []
        response = _problem(request, error.status_code, error.detail, nearest)
        response.headers.update(error.headers or {})
        return response

    @app.exception_handler(RequestValidationError)
    def invalid(request: Request, error: RequestValidationError) -> Response:
        return _problem(
            request,
            422,
            " ".join(
                f"{one['loc'][-1]}: {sentence(one['msg'])}" for one in error.errors()
            ),
        )

    @app.exception_handler(DBAPIError)
    def unanswered(request: Request, error: DBAPIError) -> Response:
        log.error("A web request failed. %s", explain(error))
        return _problem(
            request,
            503,
            "The database did not answer. Try again; the service's log has the cause.",
        )


def _refusal_of_nul(request: Request) -> Response | None:
    """PostgreSQL's text cannot hold that character, so no name has it."""
    if "\0" in request.scope["path"] or b"%00" in request.scope["query_string"]:
        return _problem(request, 400, "The address holds a NUL character.")
    return None


def _problem(
    request: Request, status: int, message: str, nearest: Sequence[str] = ()
) -> Response:
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"detail": message}, status)
    return render("problem.html", status, code=status, message=message, nearest=nearest)
