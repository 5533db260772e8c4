"""Carries a series' track record across a change of unit."""

from datetime import date

from sqlalchemy import Connection, update

from service.series.arrays import Days
from service.store.database import tables
from service.store.outside import editions
from service.store.scores.update import Scoring, update_scores


def convert_results(
    connection: Connection,
    series_id: int,
    window: int,
    *,
    times: float = 1.0,
    divided_by: float = 1.0,
    except_origins: Days | None = None,
) -> None:
    """Makes the views and the scores read the series' forecasts in another unit.

    The forecasts themselves stay as they were issued. They are scored again, over a
    rolling `window`. The caller holds the series' lock.
    """
    spared = [] if except_origins is None else except_origins.tolist()
    for table in (tables.issues, tables.selections):
        connection.execute(
            update(table)
            .where(table.c.series_id == series_id, table.c.origin.not_in(spared))
            .values(rescale=table.c.rescale * times / divided_by)
        )
    spans = tables.spans.c
    connection.execute(
        update(tables.spans)
        .where(spans.series_id == series_id)
        .values(actual=spans.actual * times / divided_by)
    )
    editions.convert(connection, series_id, times / divided_by)
    update_scores(connection, [Scoring(series_id, window, again_from=date.min)])
