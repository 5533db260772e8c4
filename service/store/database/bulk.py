"""Moves arrays to and from PostgreSQL."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any, NamedTuple, cast

import numpy as np
import psycopg
from numpy.typing import NDArray
from sqlalchemy import Column, Connection, Table

from service.series.arrays import Days
from service.store.database import binary

_EPOCH = date(1970, 1, 1).toordinal()


def to_date(day: np.datetime64) -> date:
    return cast(date, day.item())


def to_days(dates: Iterable[date]) -> Days:
    return np.array([one.toordinal() - _EPOCH for one in dates], dtype="datetime64[D]")


def once_if_alike(per_step: Sequence[str | None]) -> tuple[str | None, ...]:
    """The views read an array of one text as that text at every step."""
    return tuple(per_step[:1] if len(set(per_step)) == 1 else per_step)


def driver(connection: Connection) -> psycopg.Connection[Any]:
    """The psycopg connection underneath, in the same transaction."""
    return cast(psycopg.Connection[Any], connection.connection.driver_connection)


def fetch(
    connection: Connection, query: str, *parameters: Any
) -> list[tuple[Any, ...]]:
    """The rows of a statement with `%s` for its parameters, without SQLAlchemy's cost.

    It is never prepared: a plan that was made for empty tables would outlive them.
    """
    cursor = driver(connection).execute(query, parameters, binary=True, prepare=False)
    return cursor.fetchall() if cursor.description else []


@contextmanager
def copy_into(
    connection: Connection, table: Table, columns: Sequence[str]
) -> Iterator[psycopg.Copy]:
    """A binary COPY. It takes rows through `write_row`, or bytes through `write`."""
    with _copying(connection, table, columns) as copy:
        copy.set_types(_types(connection, table, columns))
        yield copy


@contextmanager
def _copying(
    connection: Connection, table: Table, columns: Iterable[str]
) -> Iterator[psycopg.Copy]:
    statement = (
        f"COPY {table.fullname} ({', '.join(columns)}) FROM STDIN (FORMAT binary)"
    )
    with driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        yield copy


class Parts(NamedTuple):
    """A column of arrays. Each row has the values between two `bounds`."""

    values: NDArray[Any]
    bounds: Sequence[int]


def copy_rows(
    connection: Connection,
    table: Table,
    names: Sequence[str],
    rows: Sequence[Sequence[Any]],
) -> None:
    """Like `copy_columns`."""
    if rows:
        columns = dict(zip(names, zip(*rows, strict=True), strict=True))
        copy_columns(connection, table, columns)


def copy_columns(
    connection: Connection, table: Table, columns: Mapping[str, Sequence[Any]]
) -> None:
    """Inserts some rows. Arrays are `Parts`, NumPy's, tuples of text, or packed already.

    The driver would pack each array element by element, in Python.
    """
    types = _types(connection, table, columns)
    fields = [
        _packed(column, kind.removesuffix("[]")) if kind.endswith("[]") else column
        for column, kind in zip(columns.values(), types, strict=True)
    ]
    with _copying(connection, table, columns) as copy:
        copy.set_types(["bytea" if one.endswith("[]") else one for one in types])
        for row in zip(*fields, strict=True):
            copy.write_row(row)


def _packed(column: Sequence[Any], element_type: str) -> Sequence[bytes | None]:
    if isinstance(column, Parts):
        return binary.pack_parts(column.values, element_type, column.bounds)
    if isinstance(column[0], bytes | None):
        return column
    if element_type == "text":
        return [binary.pack_text_array(texts) for texts in column]
    return binary.pack_arrays(column, element_type)


def _types(connection: Connection, table: Table, columns: Iterable[str]) -> list[str]:
    return [table.c[name].type.compile(connection.dialect).lower() for name in columns]


def delete_spans(
    connection: Connection, column: Column[Any], spans: Mapping[int, tuple[date, date]]
) -> None:
    """`spans` has, by series id, the first and the last value of `column` to delete."""
    statement = f"""
        DELETE FROM {column.table.name}
        USING unnest(%s::integer[], %s::date[], %s::date[]) AS span (id, first, last)
        WHERE series_id = id AND {column.name} BETWEEN first AND last
    """
    firsts, lasts = zip(*spans.values(), strict=True)
    fetch(connection, statement, list(spans), list(firsts), list(lasts))
