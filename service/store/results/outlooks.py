"""Outlooks: each issue's, the latest one's quantiles, and the averages that came."""

import math
from collections.abc import Mapping

import numpy as np
from sqlalchemy import Connection, delete, select, text
from sqlalchemy.dialects.postgresql import insert

from service.forecasting.numerics.quantiles import chance_above
from service.forecasting.state import Issue, Outlook
from service.series.spans import SpanAverages, budget_key
from service.store.database import tables
from service.store.database.bulk import copy_into, to_date


def save_outlooks(
    connection: Connection, series_id: int, outlooks: Mapping[int, Outlook]
) -> None:
    """By issue id. An issue that has an outlook already keeps it."""
    if not outlooks:
        return
    rows = [_row(issue_id, outlook) for issue_id, outlook in outlooks.items()]
    connection.execute(insert(tables.outlooks).on_conflict_do_nothing(), rows)
    spans = {
        (one.span.first_period, one.span.last_period): one.span
        for outlook in outlooks.values()
        for one in outlook.averages
    }.values()
    statement = text("""
        INSERT INTO spans AS old (series_id, first_period, last_period, per, label)
        SELECT :id, * FROM unnest(CAST(:firsts AS date[]), CAST(:lasts AS date[]),
            CAST(:pers AS text[]), CAST(:labels AS text[]))
        ON CONFLICT (series_id, first_period, last_period)
            DO UPDATE SET label = excluded.label WHERE old.label <> excluded.label
    """)
    columns = {
        "firsts": [to_date(span.first_period) for span in spans],
        "lasts": [to_date(span.last_period) for span in spans],
        "pers": [span.per for span in spans],
        "labels": [span.label for span in spans],
    }
    connection.execute(statement, {"id": series_id} | columns)


def _row(issue_id: int, outlook: Outlook) -> dict[str, object]:
    averages = outlook.averages
    bounds = np.array([one.bounds for one in averages]).T.tolist()
    return dict(zip(tables.BOUNDS, bounds, strict=True)) | {
        "issue_id": issue_id,
        "first_periods": [to_date(one.span.first_period) for one in averages],
        "last_periods": [to_date(one.span.last_period) for one in averages],
        "n_periods": [one.n_periods for one in averages],
        "n_known": [one.n_known for one in averages],
        "forecast": [one.value for one in averages],
        "naive": [one.naive for one in averages],
    }


def save_distributions(
    connection: Connection,
    series_id: int,
    issue_id: int,
    issue: Issue,
    budget: Mapping[str, float],
) -> None:
    """Replaces the series' quantiles with those of its latest issue."""
    own = tables.distributions.c
    connection.execute(delete(tables.distributions).where(own.series_id == series_id))
    if issue.outlook is None:
        return
    figures = {budget_key(label): figure for label, figure in budget.items()}
    periods = zip(issue.periods.tolist(), issue.outlook.period_quantiles, strict=True)
    with copy_into(connection, tables.distributions, own.keys()) as copy:
        for period, quantiles in periods:
            row = (period, period, issue_id, quantiles.tolist(), None, None, None)
            copy.write_row((series_id, "period", *row))
        for one in issue.outlook.averages:
            figure = figures.get(budget_key(one.span.label))
            chance = None if figure is None else chance_above(one.quantiles, figure)
            span = (to_date(one.span.first_period), to_date(one.span.last_period))
            amounts = (one.quantiles.tolist(), one.n_beyond_horizon, figure, chance)
            copy.write_row((series_id, one.span.per, *span, issue_id, *amounts))


def score_outlooks(
    connection: Connection, series_id: int, averages: SpanAverages
) -> None:
    """Brings the actual average of each span into line with the prices."""
    own = tables.spans.c
    query = select(own.first_period, own.last_period, own.actual)
    changed = []
    for first, last, stored in connection.execute(
        query.where(own.series_id == series_id)
    ):
        average = averages.of(np.datetime64(first), np.datetime64(last))
        actual = None if math.isnan(average) else average
        if actual != stored:
            changed.append({"first": first, "last": last, "actual": actual})
    statement = text("""
        UPDATE spans SET actual = :actual
        WHERE (series_id, first_period, last_period) = (:id, :first, :last)
    """)
    if changed:
        connection.execute(statement, [{"id": series_id} | one for one in changed])
