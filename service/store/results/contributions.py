"""The parts of a series' latest forecasts. They only explain, so older ones go."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date

from sqlalchemy import Connection

from service.forecasting.state import Issue
from service.store.database import tables
from service.store.database.bulk import copy_rows, fetch, to_date

# All go but those of the last issue before the first of these, which is compared with.
_DELETE = """
    DELETE FROM contributions
    USING unnest(%s::integer[], %s::date[], %s::date[]) AS saved (id, first, last)
    WHERE series_id = saved.id AND issue_id IS DISTINCT FROM (
            SELECT id FROM issues
            WHERE series_id = saved.id AND origin < first AND kind <> 'update'
                AND NOT is_replaced
            ORDER BY origin DESC, number DESC LIMIT 1)
        AND (SELECT origin <= last OR is_replaced FROM issues WHERE id = issue_id)
"""


def save_contributions(
    connection: Connection, issues: Mapping[int, Mapping[int, Issue]]
) -> None:
    """`issues` are by series id, and then by their own."""
    origins: dict[int, list[date]] = defaultdict(list)
    rows = []
    for series_id, own in issues.items():
        for issue_id, issue in own.items():
            if issue.contributions is not None:
                origins[series_id].append(to_date(issue.origin))
                rows += [
                    (issue_id, part, series_id, amounts)
                    for part, amounts in issue.contributions.items()
                ]
    if origins:
        spans = list(map(min, origins.values())), list(map(max, origins.values()))
        fetch(connection, _DELETE, list(origins), *spans)
        copy_rows(connection, tables.contributions, tables.contributions.c.keys(), rows)
