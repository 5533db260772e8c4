"""Runs a report's query."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from sqlalchemy import Connection, Row, text

ViewRow: TypeAlias = Row[Any]
"""A named tuple of a view's columns, which docs/reference/views.md lists."""


def rows(connection: Connection, query: str, **parameters: Any) -> Sequence[ViewRow]:
    return connection.execute(text(query), parameters).all()


def first_row(connection: Connection, query: str, **parameters: Any) -> ViewRow | None:
    return connection.execute(text(query), parameters).first()
