"""Filtered queries on the public views, and descriptions of their columns."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    column,
    literal_column,
    select,
    table,
    text,
)

from service.store.reports.rows import ViewRow, rows

_ORDER = {
    "series": "series",
    "prices": "series, period",
    "price_revisions": "series, period, known_from",
    "forecasts": "series, origin, issue, model, horizon",
    "latest_forecasts": "series, horizon",
    "forecast_quantiles": "series, per, first_period, quantile",
    "prices_and_forecasts": "series, period",
    "outlook": "series, per DESC, first_period",
    "outlook_history": "series, per DESC, first_period, origin, issue",
    "outside_forecasts": "series, forecaster, made_on, first_period, last_period",
    "outside_revisions": "series, forecaster, made_on, first_period, per, loaded_at",
    "forecast_errors": "series, model, horizon, origin",
    "origin_errors": "series, model, origin",
    "update_errors": "series, origin, issue, horizon",
    "forecast_contributions": "series, horizon, part",
    "rolling_accuracy": "series, model, horizon, period",
    "selections": "series, origin, selected_at, model, horizon",
    "components": "series, component, period",
    "drift_flags": "series, period, model, detector, raised_at",
    "failures": "series, source, job",
    "job_runs": "started_at DESC, finished_at DESC, job, series",
    "series_settings": "series, setting",
    "series_changes": "series, changed_at, action, message",
}
# The day that `since` and `until` bound, in the views that have no `period`.
_DAY = {
    "forecast_quantiles": "first_period",
    "outlook": "first_period",
    "outlook_history": "first_period",
    "outside_forecasts": "first_period",
    "outside_revisions": "first_period",
    "origin_errors": "origin",
    "selections": "origin",
    "job_runs": "CAST(started_at AT TIME ZONE 'UTC' AS date)",
    "series_changes": "CAST(changed_at AT TIME ZONE 'UTC' AS date)",
}


def query_for(view: str, filters: Mapping[str, Any]) -> Select[Any]:
    """Selects a view's rows in a fixed order. Filters that are None are ignored.

    The keys of `filters` become column names, so they must never come from a user.
    """
    conditions = [
        _condition(view, key, value)
        for key, value in filters.items()
        if value is not None
    ]
    return (
        select(text("*"))
        .select_from(table(view, schema="wavecast"))
        .where(*conditions)
        .order_by(text(_ORDER[view]))
    )


def _condition(view: str, key: str, value: Any) -> ColumnElement[bool]:
    day: ColumnElement[Any] = literal_column(_DAY.get(view, "period"))
    match key:
        case "since":
            return day.op(">=", is_comparison=True)(value)
        case "until":
            return day.op("<=", is_comparison=True)(value)
        case "is_open":
            return literal_column("(resolved_at IS NULL)").is_(value)
        case "is_acknowledged":
            return literal_column("(acknowledged_at IS NOT NULL)").is_(value)
    return column(key).in_(value if isinstance(value, list) else [value])


def described_columns(connection: Connection) -> Sequence[ViewRow]:
    """A row for each column of each view, in order, with its type and comment."""
    query = """
        SELECT relname AS view, obj_description(attrelid, 'pg_class') AS view_meaning,
            attname AS name, format_type(atttypid, NULL) AS type,
            col_description(attrelid, attnum) AS meaning
        FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
        WHERE relnamespace = CAST('wavecast' AS regnamespace)
            AND relkind = 'v' AND attnum > 0
        ORDER BY pg_class.oid, attnum
    """
    return rows(connection, query)
