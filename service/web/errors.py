"""Turns errors into responses: JSON under /api/, and a page anywhere else."""

import logging
from collections.abc import Sequence

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from sqlalchemy.exc import DBAPIError
from starlette.exceptions import HTTPException

from service.errors import sentence
from service.store.database.errors import explain
from service.web.dependencies import UnknownSeriesError
from service.web.pages.rendering import render

log = logging.getLogger(__name__)


def add_error_handlers(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    def http_error(request: Request, error: HTTPException) -> Response:
        nearest = error.nearest if isinstance(error, UnknownSeriesError) else []
        response = error_response(request, error.status_code, error.detail, nearest)
        response.headers.update(error.headers or {})
        return response

    @app.exception_handler(RequestValidationError)
    def invalid_request(request: Request, error: RequestValidationError) -> Response:
        # A place is such as ("query", "quantile", 0), for the first of several values.
        messages = [
            f"{problem['loc'][1]}: {sentence(problem['msg'])}"
            for problem in error.errors()
        ]
        return error_response(request, 422, " ".join(messages))

    @app.exception_handler(DBAPIError)
    def database_error(request: Request, error: DBAPIError) -> Response:
        log.error("A web request failed. %s", explain(error))
        return error_response(
            request,
            503,
            "The database did not answer. Try again; the service's log has the cause.",
        )


def error_response(
    request: Request, status: int, message: str, nearest: Sequence[str] = ()
) -> Response:
    """`nearest` names the series that the error page links to as suggestions."""
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"detail": message}, status)
    return render("error.html", status, code=status, message=message, nearest=nearest)
