"""The rows of a public view, filtered and in a fixed order, and what the database says of its columns."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, column, select, table, text

from service.store.reports.rows import ViewRow, rows

_ORDER = {
    "series": "series",
    "prices": "series, period",
    "price_revisions": "series, period, known_from",
    "forecasts": "series, origin, issue, model, horizon",
    "latest_forecasts": "series, horizon",
    "forecast_errors": "series, model, horizon, origin",
    "origin_errors": "series, model, origin",
    "rolling_accuracy": "series, model, horizon, period",
    "selections": "series, origin, selected_at, model, horizon",
    "components": "series, component, period",
    "drift_flags": "series, period, model, detector, raised_at",
    "failures": "series, source, job",
    "job_runs": "started_at DESC, finished_at DESC, job, series",
}


def query_for(view: str, filters: Mapping[str, Any]) -> Select[Any]:
    """The keys of `filters` are the caller's own words, never a user's. One that is None filters nothing."""
    conditions = [
        _condition(key, value) for key, value in filters.items() if value is not None
    ]
    return (
        select(text("*"))
        .select_from(table(view, schema="wavecast"))
        .where(*conditions)
        .order_by(text(_ORDER[view]))
    )


def _condition(key: str, value: Any) -> ColumnElement[bool]:
    match key:
        case "since":
            return column("period").op(">=", is_comparison=True)(value)
        case "until":
            return column("period").op("<=", is_comparison=True)(value)
        case "is_open":
            return (
                column("resolved_at").is_(None)
                if value
                else column("resolved_at").is_not(None)
            )
    return column(key).in_(value if isinstance(value, list) else [value])


def described_columns(connection: Connection) -> Sequence[ViewRow]:
    """Every column of every view, in order: view, view_meaning, name, type and meaning."""
    query = """
        SELECT relname AS view, obj_description(attrelid, 'pg_class') AS view_meaning,
            attname AS name, format_type(atttypid, NULL) AS type, col_description(attrelid, attnum) AS meaning
        FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
        WHERE relnamespace = CAST('wavecast' AS regnamespace) AND relkind = 'v' AND attnum > 0
        ORDER BY pg_class.oid, attnum
    """
    return rows(connection, query)
