"""Moves arrays to and from PostgreSQL."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any, cast

import numpy as np
import psycopg
from sqlalchemy import Connection, Table

from service.series.arrays import Days

_EPOCH = date(1970, 1, 1).toordinal()


def to_date(day: np.datetime64) -> date:
    return cast(date, day.item())


def to_days(dates: Iterable[date]) -> Days:
    return np.array([one.toordinal() - _EPOCH for one in dates], dtype="datetime64[D]")


def driver(connection: Connection) -> psycopg.Connection[Any]:
    """The psycopg connection underneath, in the same transaction."""
    return cast(psycopg.Connection[Any], connection.connection.driver_connection)


@contextmanager
def copy_into(
    connection: Connection, table: Table, columns: Sequence[str]
) -> Iterator[psycopg.Copy]:
    """A binary COPY. It takes rows through `write_row`, or bytes through `write`."""
    types = [table.c[name].type.compile(connection.dialect).lower() for name in columns]
    statement = (
        f"COPY {table.fullname} ({', '.join(columns)}) FROM STDIN (FORMAT binary)"
    )
    with driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        copy.set_types(types)
        yield copy
