"""Outlooks: each issue's, the latest one's quantiles, and the averages that came."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from service.forecasting.numerics.quantiles import chance_above
from service.forecasting.state import Issue, Outlook
from service.series.spans import SpanAverages, budget_key
from service.series.timeline import Timeline
from service.store.database import tables
from service.store.database.binary import pack_parts
from service.store.database.bulk import copy_rows, fetch, to_date

_SAVE_SPANS = """
    INSERT INTO spans AS old (series_id, first_period, last_period, per, label)
    SELECT series_id, first_period, last_period, per, label
    FROM json_populate_recordset(NULL::spans, %s::json) AS new
    WHERE label IS DISTINCT FROM (
        SELECT label FROM spans WHERE (series_id, first_period, last_period) =
            (new.series_id, new.first_period, new.last_period))
    ON CONFLICT (series_id, first_period, last_period)
        DO UPDATE SET label = excluded.label
"""


def save_outlooks(
    connection: Connection, issues: Mapping[int, Mapping[int, Issue]]
) -> None:
    """`issues` are by series id, then by their own. One that has an outlook keeps it."""
    rows, spans = {}, {}
    for series_id, own in issues.items():
        for issue_id, issue in own.items():
            if issue.outlook is None:
                continue
            rows[issue_id] = _row(issue_id, issue.outlook)
            for span in (one.span for one in issue.outlook.averages):
                first, last = str(span.first_period), str(span.last_period)
                spans[series_id, first, last] = {
                    "series_id": series_id,
                    "first_period": first,
                    "last_period": last,
                    "per": span.per,
                    "label": span.label,
                }
    if not rows:
        return
    query = "SELECT issue_id FROM outlooks WHERE issue_id = ANY(%s::bigint[])"
    for (issue_id,) in fetch(connection, query, list(rows)):
        del rows[issue_id]
    copy_rows(connection, tables.outlooks, tables.outlooks.c.keys(), [*rows.values()])
    fetch(connection, _SAVE_SPANS, json.dumps([*spans.values()]))


def _row(issue_id: int, outlook: Outlook) -> tuple[object, ...]:
    averages = outlook.averages
    return (
        issue_id,
        np.array([one.span.first_period for one in averages], "datetime64[D]"),
        np.array([one.span.last_period for one in averages], "datetime64[D]"),
        *np.array([(one.n_periods, one.n_known) for one in averages]).T,
        *np.array([(one.value, one.naive) for one in averages]).T,
        *np.array([one.bounds for one in averages]).T,
    )


class Latest(NamedTuple):
    """A series' latest issue."""

    series_id: int
    issue_id: int
    issue: Issue
    budget: Mapping[str, float]


def save_distributions(connection: Connection, latest: Sequence[Latest]) -> None:
    """Replaces each series' quantiles with those of its latest issue."""
    if not latest:
        return
    statement = "DELETE FROM distributions WHERE series_id = ANY(%s)"
    fetch(connection, statement, [one.series_id for one in latest])
    rows = [row for one in latest for row in _distribution_rows(*one)]
    copy_rows(connection, tables.distributions, tables.distributions.c.keys(), rows)


def _distribution_rows(
    series_id: int, issue_id: int, issue: Issue, budget: Mapping[str, float]
) -> Iterator[tuple[object, ...]]:
    if issue.outlook is None:
        return
    figures = {budget_key(label): figure for label, figure in budget.items()}
    averages, horizon = issue.outlook.averages, len(issue.periods)
    every = np.concatenate(
        [issue.outlook.period_quantiles, [one.quantiles for one in averages]]
    )
    bounds = range(0, every.size + 1, every.shape[1])
    packed = pack_parts(every.ravel(), "double precision", bounds)
    for period, quantiles in zip(issue.periods.tolist(), packed[:horizon], strict=True):
        yield series_id, "period", period, period, issue_id, quantiles, None, None, None
    for one, quantiles in zip(averages, packed[horizon:], strict=True):
        figure = figures.get(budget_key(one.span.label)) if figures else None
        chance = None if figure is None else chance_above(one.quantiles, figure)
        span = (to_date(one.span.first_period), to_date(one.span.last_period))
        amounts = (quantiles, one.n_beyond_horizon, figure, chance)
        yield series_id, one.span.per, *span, issue_id, *amounts


# A span that begins after the last price has no average, and keeps none.
_OPEN_SPANS = """
    SELECT series_id, first_period, last_period, actual
    FROM unnest(%s::integer[], %s::date[], %s::date[]) AS wanted (id, since, newest)
    JOIN spans ON series_id = id
    WHERE series_id = ANY(%s) AND CASE WHEN actual IS NULL THEN first_period <= newest
        ELSE last_period >= since END
"""
_SET_ACTUALS = """
    UPDATE spans SET actual = new.actual
    FROM unnest(%s::integer[], %s::date[], %s::date[], %s::float8[])
        AS new (id, first, last, actual)
    WHERE (series_id, first_period, last_period) = (id, first, last)
"""


def score_outlooks(
    connection: Connection, prices: Mapping[int, tuple[Timeline, date | None]]
) -> None:
    """Brings the actual average of each span into line with the prices.

    `prices` has, by series id, its timeline, and the period before which no price has
    changed, if that is known.
    """
    since = [_first_affected(*one) for one in prices.values()]
    newest = [
        to_date(timeline.periods[-1]) if len(timeline) else date.min
        for timeline, _ in prices.values()
    ]
    averages: dict[int, SpanAverages] = {}
    changed = []
    for key, first, last, stored in fetch(
        connection, _OPEN_SPANS, list(prices), since, newest, list(prices)
    ):
        if key not in averages:
            averages[key] = SpanAverages(prices[key][0])
        average = averages[key].of(np.datetime64(first), np.datetime64(last))
        actual = None if math.isnan(average) else average
        if actual != stored:
            changed.append((key, first, last, actual))
    if changed:
        fetch(connection, _SET_ACTUALS, *map(list, zip(*changed, strict=True)))


def _first_affected(timeline: Timeline, changed_from: date | None) -> date:
    """The first price after a span has a say in it, so the one before that counts."""
    before = np.searchsorted(timeline.periods, np.datetime64(changed_from or date.min))
    if before == 0:
        return date.min
    # A daily series' spans are made of months.
    return to_date(timeline.periods[before - 1]).replace(day=1)
