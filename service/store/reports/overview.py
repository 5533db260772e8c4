"""Many series at once: which need attention, and which belong on a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection

from service.forecasting.policy import LAST_DAILY
from service.store.reports.rows import ViewRow, rows

Order = Literal["attention", "name", "name_reversed", "rise", "fall", "oldest", "worst"]

_CHANGE = "(forecast - last_price) / nullif(abs(last_price), 0)"
_LATELY = """(
    SELECT relative_mae FROM wavecast.rolling_accuracy a
    WHERE a.series = s.series AND model = 'published' AND horizon = 1 AND period = s.last_period)"""
_SORT_KEYS: dict[Order, str] = {
    "attention": "trouble.place",
    "name": "lower(series)",
    "name_reversed": "lower(series) DESC",
    "rise": f"{_CHANGE} DESC",
    "fall": _CHANGE,
    "oldest": "last_period",
    "worst": f"{_LATELY} DESC",
}


@dataclass(frozen=True)
class Trouble:
    series: str
    is_failing: bool
    is_flagged: bool
    is_stale: bool


@dataclass(frozen=True)
class Trend:
    """Enough for a small picture of one series."""

    prices: list[float]
    forecast: list[float]
    lower_80: list[float]
    upper_80: list[float]
    lately: float | None
    """The published forecast's rolling MAE one step ahead, divided by naive's."""
    is_linked: bool
    """True if its forecasts know daily prices, which naive does not."""


def troubles(connection: Connection) -> list[Trouble]:
    """The series that need attention, the most urgent first. A paused one needs none."""
    query = """
        SELECT * FROM (
            SELECT series, failure IS NOT NULL AS is_failing, is_stale, series IN (
                SELECT series FROM wavecast.drift_flags WHERE resolved_at IS NULL AND detector <> 'stale'
            ) AS is_flagged
            FROM wavecast.series WHERE NOT is_paused OFFSET 0) AS judged
        WHERE is_failing OR is_flagged OR is_stale
        ORDER BY is_failing DESC, is_flagged DESC, lower(series), series
    """
    return [Trouble(**row._asdict()) for row in rows(connection, query)]


def count_series(connection: Connection, search: str = "") -> int:
    query = "SELECT count(*) FROM wavecast.series WHERE strpos(lower(series), lower(:search)) > 0"
    return int(rows(connection, query, search=search)[0][0])


def find_series(
    connection: Connection,
    search: str = "",
    order: Order = "name",
    urgent: Sequence[str] = (),
    limit: int | None = None,
    offset: int = 0,
) -> list[str]:
    """The names that contain `search`. In the order "attention", those in `urgent` come first."""
    query = f"""
        SELECT series FROM wavecast.series s
        LEFT JOIN unnest(CAST(:urgent AS text[])) WITH ORDINALITY AS trouble (series, place) USING (series)
        LEFT JOIN (
            SELECT DISTINCT ON (series) series, forecast FROM wavecast.latest_forecasts WHERE horizon = 1
        ) AS next USING (series)
        WHERE strpos(lower(series), lower(:search)) > 0
        ORDER BY {_SORT_KEYS[order]} NULLS LAST, lower(series), series LIMIT :limit OFFSET :offset
    """
    found = rows(connection, query, search=search, urgent=list(urgent), limit=limit, offset=offset)
    return [row.series for row in found]


def trends(connection: Connection, names: Sequence[str]) -> dict[str, Trend]:
    """Each has three prices for every step that it is forecast."""
    query = f"""
        SELECT series, {_LATELY} AS lately, ahead.*,
            ARRAY(
                SELECT value FROM wavecast.prices p WHERE p.series = s.series ORDER BY period DESC
                LIMIT 3 * coalesce(cardinality(forecast), 12)) AS prices,
            EXISTS (
                SELECT FROM wavecast.forecast_errors e WHERE e.series = s.series AND model = :daily OFFSET 0
            ) AS is_linked
        FROM wavecast.series s, LATERAL (
            SELECT array_agg(forecast ORDER BY horizon) AS forecast,
                array_agg(lower_80 ORDER BY horizon) AS lower_80, array_agg(upper_80 ORDER BY horizon) AS upper_80
            FROM wavecast.latest_forecasts f WHERE f.series = s.series) AS ahead
        WHERE series = ANY(:names)
    """
    return {row.series: _trend(row) for row in rows(connection, query, names=list(names), daily=LAST_DAILY)}


def _trend(row: ViewRow) -> Trend:
    forecast, lower, upper = row.forecast or [], row.lower_80 or [], row.upper_80 or []
    return Trend(row.prices[::-1], forecast, lower, upper, row.lately, row.is_linked)
