"""Runs a user's own query, read-only."""

import re
from contextlib import nullcontext
from typing import Any

import psycopg
from sqlalchemy import Engine

from service.errors import RefusedError
from service.store.database.bulk import driver

_EXPLAIN_OR_SHOW = re.compile(r"\s*(explain|show)\b", re.IGNORECASE)
_QUERY = re.compile(r"\s*(select\b|with\b|values\b|table\b|\(|--|/\*)", re.IGNORECASE)


def read_only_query(
    engine: Engine, query: str
) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Runs one statement and rolls it back. Returns the column names and the rows."""
    if not (_QUERY.match(query) or _EXPLAIN_OR_SHOW.match(query)):
        raise RefusedError(
            "wavecast sql only reads: "
            "give it one SELECT, such as 'select * from series'."
        )
    with engine.connect() as connection:
        session = driver(connection)
        try:
            session.execute(
                "SET TRANSACTION READ ONLY; SET LOCAL search_path = wavecast, public"
            )
            if session.info.parameter_status("is_superuser") == "on":
                # Even in a read-only transaction, a superuser can call functions that
                # write files and end sessions.
                session.execute("SET LOCAL ROLE pg_read_all_data")
            return _fetch(session, query)
        except psycopg.Error as error:
            if session.broken:
                raise
            message = error.diag.message_primary or error
            hint = f" {error.diag.message_hint}" if error.diag.message_hint else ""
            raise RefusedError(f"The query was refused: {message}.{hint}") from None
        finally:
            # The query may have taken locks that outlast its transaction.
            connection.invalidate()


def _fetch(
    session: psycopg.Connection[Any], query: str
) -> tuple[list[str], list[tuple[Any, ...]]]:
    is_query = not _EXPLAIN_OR_SHOW.match(query)
    # A server-side cursor accepts only a single query: no COPY, DO or the like. EXPLAIN
    # and SHOW cannot use one. They run in a pipeline, which allows only one statement.
    with session.cursor("query") if is_query else session.cursor() as cursor:
        with nullcontext() if is_query else session.pipeline():
            cursor.execute(query.encode())
        return [column.name for column in cursor.description or ()], cursor.fetchall()
