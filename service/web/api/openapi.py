"""The OpenAPI document. Its row schemas come from the views' columns and comments."""

from itertools import groupby
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from sqlalchemy import Connection

from service.store.reports import views
from service.web.api.resources import RESOURCES
from service.web.api.routes import router

_TYPES: dict[str, dict[str, Any]] = {
    "boolean": {"type": ["boolean", "null"]},
    "smallint": {"type": ["integer", "null"]},
    "integer": {"type": ["integer", "null"]},
    "bigint": {"type": ["integer", "null"]},
    "double precision": {"type": ["number", "null"]},
    "numeric": {"type": ["number", "null"]},
    "date": {"type": ["string", "null"], "format": "date"},
    "timestamp with time zone": {"type": ["string", "null"], "format": "date-time"},
}
_TEXT: dict[str, Any] = {"type": ["string", "null"]}
_NEXT = _TEXT | {"description": "The address of the next page; null on the last."}


def document(app: FastAPI, connection: Connection) -> dict[str, Any]:
    openapi = get_openapi(
        title=app.title, version=app.version, summary=app.summary, routes=app.routes
    )
    schemas = openapi["components"]["schemas"]
    described = groupby(views.described_columns(connection), lambda column: column.view)
    columns_of = {view: list(columns) for view, columns in described}
    for resource in RESOURCES:
        columns = columns_of[resource.view]
        properties = {
            column.name: _TYPES.get(column.type, _TEXT)
            | {"description": column.meaning}
            for column in columns
        }
        schemas[resource.view] = _object(properties)
        rows = {
            "type": "array",
            "items": {"$ref": f"#/components/schemas/{resource.view}"},
        }
        operation = openapi["paths"][router.prefix + resource.path]["get"]
        operation["description"] = columns[0].view_meaning
        operation["responses"]["200"]["content"] = {
            "application/json": {"schema": _object({"rows": rows, "next": _NEXT})},
            "text/csv": {"schema": {"type": "string"}},
        }
    # Our errors are one sentence, where FastAPI's are a list.
    del schemas["ValidationError"]
    schemas["HTTPValidationError"] = _object({"detail": {"type": "string"}})
    openapi["components"]["securitySchemes"] = {
        scheme: {"type": "http", "scheme": scheme} for scheme in ("basic", "bearer")
    }
    return openapi | {"security": [{}, {"basic": []}, {"bearer": []}]}


def _object(properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "required": list(properties)}
