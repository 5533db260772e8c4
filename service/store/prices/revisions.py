"""Earlier versions of prices: reading them, taking prices back, and putting them back.

No row is deleted. Whoever changes prices holds `Lock.PRICES`.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from sqlalchemy import Connection, text

from service.store.prices.prices import CLOSE_PRICES, Version

RefusedFrom = Literal["anyone", "configured sources"]


@dataclass(frozen=True)
class Revision:
    """One version of one price."""

    period: date
    value: float
    """Converted for every change of unit since it was loaded."""
    version: int
    loaded_at: datetime
    known_from: datetime
    known_until: datetime | None
    withdrawn_by: int | None
    refused_from: RefusedFrom | None
    is_undone: bool


@dataclass(frozen=True)
class Load:
    version: int
    source: str
    stored_at: datetime
    n_revised: int
    unit_factor: float
    unit_before: str | None


_REVISIONS = """
    SELECT series_id, period, value, version, stored_at, known_from, known_until,
        withdrawn_by, refused_from, undone_at IS NOT NULL, ARRAY(
            SELECT unit_factor FROM versions AS later
            WHERE later.series_id = prices.series_id AND later.version > prices.version
                AND unit_factor <> 1 AND undone_at IS NULL ORDER BY later.version)
    FROM prices JOIN versions USING (series_id, version)
    WHERE series_id = ANY(:ids) AND {condition} ORDER BY period, known_from
"""


def _select(
    connection: Connection, condition: str, **parameters: object
) -> dict[int, list[Revision]]:
    found = defaultdict(list)
    rows = connection.execute(text(_REVISIONS.format(condition=condition)), parameters)
    for series_id, period, value, *rest, unit_factors in rows:
        for factor in unit_factors:
            value *= factor
        found[series_id].append(Revision(period, value, *rest))
    return found


def of_periods(
    connection: Connection, series_id: int, periods: Sequence[date]
) -> list[Revision]:
    """Every version of these periods' prices, by period and then oldest first."""
    condition = "period = ANY(:periods)"
    return _select(connection, condition, ids=[series_id], periods=periods)[series_id]


def changed_since(
    connection: Connection, series_id: int, since: datetime
) -> list[Revision]:
    """The same, for the periods whose price was revised or taken back after `since`."""
    condition = """period IN (
        SELECT period FROM prices WHERE series_id = ANY(:ids) AND known_until > :since)
    """
    return _select(connection, condition, ids=[series_id], since=since)[series_id]


def withdrawn(
    connection: Connection, series_ids: Sequence[int]
) -> dict[int, list[Revision]]:
    """The versions that were taken back, by series id."""
    return _select(connection, "withdrawn_by IS NOT NULL", ids=series_ids)


def standing_loads(connection: Connection, series_id: int) -> list[Load]:
    """The last two loads that have not been undone, the newest first."""
    query = text("""
        SELECT version, source, stored_at, n_revised, unit_factor, unit_before
        FROM versions WHERE series_id = :id AND action = 'load' AND undone_at IS NULL
        ORDER BY version DESC LIMIT 2
    """)
    return [Load(*row) for row in connection.execute(query, {"id": series_id})]


def periods_of(connection: Connection, series_id: int, version: int) -> list[date]:
    query = text("""
        SELECT DISTINCT period FROM prices
        WHERE series_id = :id AND version = :version ORDER BY period
    """)
    return list(connection.scalars(query, {"id": series_id, "version": version}))


def new_version(
    connection: Connection, series_id: int, action: str, today: date
) -> Version:
    statement = text("""
        WITH raised AS (
            UPDATE series SET version = version + 1 WHERE id = :id RETURNING *)
        INSERT INTO versions (series_id, version, source, action, loaded_on)
        SELECT id, version, source, :action, :today FROM raised
        RETURNING series_id, version, stored_at
    """)
    values = {"id": series_id, "action": action, "today": today}
    return Version(*connection.execute(statement, values).one())


_TAKE_BACK = text("""
    UPDATE prices SET known_until = :now, withdrawn_by = :number, refused_from = refusal
    FROM unnest(CAST(:periods AS date[]), CAST(:refusals AS text[]))
        AS taken (day, refusal)
    WHERE series_id = :id AND period = day AND known_until IS NULL
""")
_RESTORE = text("""
    INSERT INTO prices (series_id, period, value, known_from, version)
    VALUES (:id, :period, :value, :now, :version)
""")
_SUMMARISE = text("""
    UPDATE series SET (first_period, last_period, last_price) = (
        SELECT min(period), max(period), (array_agg(value ORDER BY period DESC))[1]
        FROM prices WHERE series_id = :id AND known_until IS NULL)
    WHERE id = :id
""")


def replace_prices(
    connection: Connection,
    version: Version,
    taken_back: dict[date, RefusedFrom | None],
    restored: Sequence[Revision] = (),
) -> None:
    """Withdraws the current prices of some periods, and makes earlier ones current.

    A restored price keeps the version of the load that brought it, unless `restored`
    says otherwise.
    """
    key = {"id": version.series_id, "now": version.stored_at, "number": version.number}
    refusals = {"periods": list(taken_back), "refusals": list(taken_back.values())}
    connection.execute(_TAKE_BACK, key | refusals)
    if restored:
        connection.execute(
            CLOSE_PRICES, key | {"periods": [one.period for one in restored]}
        )
        connection.execute(_RESTORE, [key | vars(one) for one in restored])
    connection.execute(_SUMMARISE, key)


def refuse(
    connection: Connection,
    series_id: int,
    revisions: Sequence[Revision],
    refused_from: RefusedFrom | None,
) -> None:
    """Sets whose loads may not bring these withdrawn prices back. None lets all."""
    statement = text("""
        UPDATE prices SET refused_from = :refused_from
        FROM unnest(CAST(:periods AS date[]), CAST(:ends AS timestamptz[]))
            AS taken (day, until)
        WHERE series_id = :id AND period = day AND known_until = until
    """)
    values = {
        "id": series_id,
        "refused_from": refused_from,
        "periods": [one.period for one in revisions],
        "ends": [one.known_until for one in revisions],
    }
    if revisions:
        connection.execute(statement, values)


def mark_undone(connection: Connection, series_id: int, version: int) -> None:
    """The series' source becomes that of the last load that still stands."""
    key = {"id": series_id, "version": version}
    undo = text("""
        UPDATE versions SET undone_at = clock_timestamp()
        WHERE series_id = :id AND version = :version
    """)
    connection.execute(undo, key)
    source = standing_loads(connection, series_id)[0].source
    statement = text("UPDATE series SET source = :source WHERE id = :id")
    connection.execute(statement, key | {"source": source})
