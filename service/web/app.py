"""Assembles the web application from its routes and middleware."""

from collections.abc import Awaitable, Callable, Sequence
from datetime import datetime
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.staticfiles import StaticFiles
from sqlalchemy import Engine

from service.web.access import Access
from service.web.api.routes import router as api_router
from service.web.errors import add_error_handlers, error_response
from service.web.monitoring.health import Health
from service.web.monitoring.health import router as health_router
from service.web.monitoring.metrics import router as metrics_router
from service.web.pages.routes import router as pages_router
from service.web.pages.workbook import router as workbook_router

_HEADERS = {
    # Makes the browser refuse other hosts' resources, and any inline script.
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; "
        "form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}


def create_app(
    engine: Engine,
    access: Access,
    next_cycles: Callable[[], Sequence[datetime]] = tuple,
    health: Health | None = None,
) -> FastAPI:
    """`next_cycles` gives the next times of the schedule, in its time zone."""
    # FastAPI's documentation pages load scripts from another host. They are turned off,
    # and /api/ replaces them.
    app = FastAPI(
        title="wavecast",
        version=version("wavecast"),
        summary="Prices, forecasts and their track record. Read-only.",
        openapi_url=None,
    )
    app.state.engine = engine
    app.state.next_cycles = next_cycles
    app.state.health = health or Health(engine)
    routers = pages_router, workbook_router, api_router, health_router, metrics_router
    for router in routers:
        app.include_router(router)
    app.mount("/static", StaticFiles(packages=[("service.web", "static")]))
    app.add_middleware(GZipMiddleware, compresslevel=3)
    add_error_handlers(app)

    @app.middleware("http")
    async def guard(
        request: Request, call_next: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = (
            access.refusal(request)
            or _refusal_of_nul(request)
            or await call_next(request)
        )
        response.headers.update(_HEADERS)
        return response

    return app


def _refusal_of_nul(request: Request) -> Response | None:
    """PostgreSQL's text cannot contain NUL, so such a request can match nothing."""
    if "\0" in request.scope["path"] or b"%00" in request.scope["query_string"]:
        return error_response(request, 400, "The address holds a NUL character.")
    return None
