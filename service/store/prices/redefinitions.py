"""What the versions show of a derived series that has come to mean something else."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import Connection, text

from service.store.prices.mistakes import EVER


@dataclass(frozen=True)
class Redefinition:
    version: int
    stored_at: datetime
    periods: list[date]
    values: list[float]
    """With `periods`, the prices until then."""


def standing(connection: Connection, series_id: int) -> list[Redefinition]:
    """The versions that made all earlier forecasts void, the oldest first.

    Those from before a change of unit are left out, since they cannot be undone.
    """
    query = text("""
        SELECT version, stored_at, old.* FROM versions, LATERAL (
            SELECT array_agg(period ORDER BY period), array_agg(value ORDER BY period)
            FROM prices WHERE series_id = :id AND known_from < stored_at
                AND (known_until IS NULL OR known_until >= stored_at)
            HAVING count(*) > 0) AS old
        WHERE series_id = :id AND undone_at IS NULL AND version IN (
            SELECT version FROM mistakes
            WHERE series_id = :id AND is_gross AND made_from = :ever)
        AND version > ALL (
            SELECT version FROM versions WHERE series_id = :id AND unit_factor <> 1)
        ORDER BY version
    """)
    rows = connection.execute(query, {"id": series_id, "ever": EVER})
    return [Redefinition(*row) for row in rows]


def undo_from(connection: Connection, series_id: int, version: int) -> None:
    """Marks `version` and all later ones as undone. What they made void comes back."""
    statement = text("""
        UPDATE versions SET undone_at = clock_timestamp()
        WHERE series_id = :id AND version >= :version AND undone_at IS NULL
    """)
    connection.execute(statement, {"id": series_id, "version": version})


def changed_members(
    connection: Connection, series_id: int, member_ids: Sequence[int]
) -> list[str]:
    """Those that got another unit, or were loaded anew, since the series changed."""
    query = text("""
        SELECT DISTINCT name FROM versions JOIN series ON series.id = series_id
        WHERE series_id = ANY(:members) AND (unit_factor <> 1 OR versions.version = 1)
            AND greatest(stored_at, undone_at) > (
                SELECT max(stored_at) FROM versions WHERE series_id = :id)
        ORDER BY name
    """)
    key = {"id": series_id, "members": list(member_ids)}
    return list(connection.scalars(query, key))
