"""Carries a series' record across a change of unit."""

from sqlalchemy import Connection, delete, update

from service.series.arrays import Days
from service.store.database import locks, tables
from service.store.results import scores, watermarks


def record_unit_change(
    connection: Connection, series_id: int, origins: Days, factor: float, window: int
) -> None:
    """The prices of `origins` are now `factor` times what they were, and what was made there is read so.

    The forecasts themselves stay as issued. Scored as they stand against the new prices, they would all be
    wild misses. So they are scored afresh, converted, over a rolling `window`.
    """
    locks.wait_for(connection, locks.Lock.SERIES, series_id)
    for table in (tables.issues, tables.selections):
        made_there = update(table).where(
            table.c.series_id == series_id, table.c.origin.in_(origins.tolist())
        )
        connection.execute(made_there.values(rescale=table.c.rescale * factor))
    for table in (tables.errors, tables.totals, tables.accuracy):
        connection.execute(delete(table).where(table.c.series_id == series_id))
    watermarks.mark(connection, series_id, scored_issue=0)
    scores.update_scores(connection, series_id, window)
