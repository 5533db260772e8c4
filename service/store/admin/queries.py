"""A user's own query."""

import re
from typing import Any

import psycopg
from sqlalchemy import Engine

from service.errors import RefusedError
from service.store.database.bulk import driver

# A cursor takes nothing but a query, which shuts out COPY, DO and the like. These two only report.
_REPORT = re.compile(r"\s*(explain|show)\b", re.IGNORECASE)
_QUERY = re.compile(r"\s*(select\b|with\b|values\b|table\b|\(|--|/\*)", re.IGNORECASE)


def read_only_query(
    engine: Engine, query: str
) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Column names and rows. It is one statement, in a read-only transaction that is rolled back."""
    if not (_QUERY.match(query) or _REPORT.match(query)):
        raise RefusedError(
            "wavecast sql only reads: give it one SELECT, such as 'select * from series'."
        )
    with engine.connect() as connection:
        session = driver(connection)
        try:
            session.execute(
                "SET TRANSACTION READ ONLY; SET LOCAL search_path = wavecast, public"
            )
            if session.info.parameter_status("is_superuser") == "on":
                # A superuser's functions can write files and end sessions even in a read-only transaction.
                session.execute("SET LOCAL ROLE pg_read_all_data")
            with (
                session.cursor()
                if _REPORT.match(query)
                else session.cursor("query") as cursor
            ):
                # In a pipeline, psycopg uses the protocol that allows a single statement.
                if _REPORT.match(query):
                    with session.pipeline():
                        cursor.execute(query.encode())
                else:
                    cursor.execute(query.encode())
                return [
                    column.name for column in cursor.description or ()
                ], cursor.fetchall()
        except psycopg.Error as error:
            if session.broken:
                raise
            hint = f" {error.diag.message_hint}" if error.diag.message_hint else ""
            raise RefusedError(
                f"The query was refused: {error.diag.message_primary or error}.{hint}"
            ) from None
        finally:
            connection.invalidate()
