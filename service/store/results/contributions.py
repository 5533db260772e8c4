"""The parts of a series' latest forecasts. They only explain, so older ones go."""

from collections.abc import Mapping

from sqlalchemy import Connection, text

from service.forecasting.state import Issue
from service.store.database import tables
from service.store.database.bulk import copy_into, to_date

# All go but those of the last issue before the first of these, which is compared with.
_DELETE = text("""
    DELETE FROM contributions USING issues
    WHERE issues.id = issue_id AND series_id = :series_id AND issue_id IS DISTINCT FROM (
        SELECT id FROM issues
        WHERE series_id = :series_id AND origin < :first AND kind <> 'update'
            AND NOT is_replaced
        ORDER BY origin DESC, number DESC LIMIT 1)
        AND (origin <= :last OR is_replaced)
""")


def save_contributions(
    connection: Connection, series_id: int, by_id: Mapping[int, Issue]
) -> None:
    explained = {
        key: one for key, one in by_id.items() if one.contributions is not None
    }
    if not explained:
        return
    origins = [to_date(one.origin) for one in explained.values()]
    span = {"first": min(origins), "last": max(origins)}
    connection.execute(_DELETE, {"series_id": series_id} | span)
    columns = tables.contributions.c.keys()
    with copy_into(connection, tables.contributions, columns) as copy:
        for issue_id, issue in explained.items():
            for part, amounts in (issue.contributions or {}).items():
                copy.write_row((issue_id, part, amounts.tolist()))
