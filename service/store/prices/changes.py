"""The log of what was done to a series. Unlike job runs, it is never pruned."""

from typing import Literal

from sqlalchemy import Connection, insert

from service.store.database import tables

Action = Literal[
    "withdraw",
    "undo",
    "reinstate",
    "correct",
    "unit",
    "void",
    "rename",
    "remove",
    "acknowledge",
    "settings",
]


def log_change(
    connection: Connection, series_id: int, action: Action, message: str
) -> None:
    values = {"series_id": series_id, "action": action, "message": message}
    connection.execute(insert(tables.changes), values)
