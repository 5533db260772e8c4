"""The read-only web service."""

from fastapi import FastAPI
from fastapi.responses import JSONResponse
from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

from service.store import reports


def create_app(engine: Engine) -> FastAPI:
    app = FastAPI(title="wavecast", docs_url=None, redoc_url=None)

    @app.get("/healthz")
    def health() -> JSONResponse:
        try:
            with engine.connect() as connection:
                reports.is_reachable(connection)
        except DBAPIError:
            return JSONResponse({"status": "the database cannot be reached"}, status_code=503)
        return JSONResponse({"status": "ok"})

    return app
