"""Each series' settings, as JSON, with a row for each change."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, insert, select, text

from service.store.database import tables


@dataclass(frozen=True)
class StoredSettings:
    series_id: int
    given: str
    in_force: str
    """`given`, with the defaults filled in."""
    files: list[str]
    """The settings files whose edits apply to the series."""


def load_settings(connection: Connection) -> dict[int, StoredSettings]:
    """The latest, by series id."""
    query = text("""
        SELECT DISTINCT ON (series_id) series_id, given, in_force, files FROM settings
        ORDER BY series_id, id DESC
    """)
    return {row.series_id: StoredSettings(*row) for row in connection.execute(query)}


def save_settings(connection: Connection, settings: Sequence[StoredSettings]) -> None:
    if settings:
        connection.execute(insert(tables.settings), [vars(one) for one in settings])


def given_settings(connection: Connection, series_id: int) -> dict[int, str]:
    """All that a series has had, by id."""
    own = tables.settings.c
    query = select(own.id, own.given).where(own.series_id == series_id)
    return {row.id: row.given for row in connection.execute(query)}
