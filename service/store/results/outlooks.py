"""Outlooks: each issue's, the latest one's quantiles, and the averages that came."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from service.forecasting.numerics.quantiles import BOUND_LEVELS, chance_above
from service.forecasting.state import Issue, SpanForecast
from service.series.spans import Span, SpanAverages, budget_key
from service.series.timeline import Timeline
from service.store.database import tables
from service.store.database.bulk import Parts, copy_columns, copy_rows, fetch, to_date

_SAVE_SPANS = """
    INSERT INTO spans AS old (series_id, first_period, last_period, per, label)
    SELECT series_id, first_period, last_period, per, label
    FROM json_to_recordset(%s::json) AS new (
        first_period date, last_period date, per text, label text, series_ids integer[]),
        unnest(series_ids) AS owner (series_id)
    WHERE label IS DISTINCT FROM (
        SELECT label FROM spans WHERE (series_id, first_period, last_period) =
            (owner.series_id, new.first_period, new.last_period))
    ON CONFLICT (series_id, first_period, last_period)
        DO UPDATE SET label = excluded.label
"""


def save_outlooks(
    connection: Connection, issues: Mapping[int, Mapping[int, Issue]]
) -> None:
    """`issues` are by series id, then by their own. One that has an outlook keeps it."""
    made: dict[int, Sequence[SpanForecast]] = {}
    owners: dict[Span, set[int]] = defaultdict(set)
    for series_id, own in issues.items():
        for issue_id, issue in own.items():
            if issue.outlook:
                made[issue_id] = issue.outlook.averages
                for one in issue.outlook.averages:
                    owners[one.span].add(series_id)
    if not made:
        return
    query = "SELECT issue_id FROM outlooks WHERE issue_id = ANY(%s::bigint[])"
    for (issue_id,) in fetch(connection, query, list(made)):
        del made[issue_id]
    if made:
        copy_columns(connection, tables.outlooks, _columns(made))
    spans = [vars(span) | {"series_ids": list(ids)} for span, ids in owners.items()]
    fetch(connection, _SAVE_SPANS, json.dumps(spans, default=str))


def _columns(made: Mapping[int, Sequence[SpanForecast]]) -> dict[str, Sequence[Any]]:
    every = [one for averages in made.values() for one in averages]
    bounds = np.array([one.quantiles for one in every])[:, BOUND_LEVELS].T
    arrays = {
        "first_periods": [one.span.first_period for one in every],
        "last_periods": [one.span.last_period for one in every],
        "n_periods": [one.n_periods for one in every],
        "n_known": [one.n_known for one in every],
        "forecast": [one.value for one in every],
        "naive": [one.naive for one in every],
        **dict(zip(tables.BOUNDS, bounds, strict=True)),
    }
    rows = list(accumulate(map(len, made.values()), initial=0))
    parts = {name: Parts(np.array(values), rows) for name, values in arrays.items()}
    return {"issue_id": list(made), **parts}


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
    by_period = zip(issue.periods.tolist(), issue.outlook.period_quantiles, strict=True)
    for period, quantiles in by_period:
        yield series_id, "period", period, period, issue_id, quantiles, None, None, None
    for one in issue.outlook.averages:
        figure = figures.get(budget_key(one.span.label)) if figures else None
        chance = None if figure is None else chance_above(one.quantiles, figure)
        span = (to_date(one.span.first_period), to_date(one.span.last_period))
        amounts = (one.quantiles, one.n_beyond_horizon, figure, chance)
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
