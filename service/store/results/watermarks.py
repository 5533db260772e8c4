"""How far the jobs have come with each series, so that they skip what is done."""

import json
from collections.abc import Mapping

from sqlalchemy import Connection

from service.store.database.bulk import fetch


def mark(connection: Connection, series_id: int, **marks: object) -> None:
    mark_each(connection, {series_id: marks})


def mark_each(
    connection: Connection, marks: Mapping[int, Mapping[str, object]]
) -> None:
    """By series id, values for the same columns of `progress`."""
    if not marks:
        return
    names = list(next(iter(marks.values())))
    columns = ", ".join(names)
    statement = f"""
        INSERT INTO progress (series_id, {columns})
        SELECT series_id, {columns}
        FROM json_populate_recordset(NULL::progress, %s::json)
        ON CONFLICT (series_id) DO UPDATE
        SET {", ".join(f"{name} = excluded.{name}" for name in names)}
    """
    rows = [{"series_id": key, **own} for key, own in marks.items()]
    fetch(connection, statement, json.dumps(rows, default=str))
