"""Many series at once: which need attention, and which belong on a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection, RowMapping

from service.forecasting.policy import LAST_DAILY
from service.store.reports import FAILURE, rows

Order = Literal["attention", "name", "name_reversed", "rise", "fall", "oldest", "worst"]

_CHANGE = """(
    SELECT (forecast - value) / nullif(abs(value), 0) FROM wavecast.latest_forecasts f, wavecast.prices p
    WHERE f.series = s.series AND horizon = 1 AND p.series = s.series AND p.period = s.last_period)"""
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
    query = f"""
        SELECT * FROM (
            SELECT series, is_stale,
                CASE WHEN series IN (SELECT series FROM wavecast.job_runs WHERE has_failed)
                    THEN {FAILURE} IS NOT NULL ELSE false END AS is_failing,
                series IN (
                    SELECT series FROM wavecast.drift_flags WHERE resolved_at IS NULL AND detector <> 'stale'
                ) AS is_flagged
            FROM wavecast.series s WHERE NOT is_paused OFFSET 0) AS judged
        WHERE is_failing OR is_flagged OR is_stale
        ORDER BY is_failing DESC, is_flagged DESC, lower(series), series
    """
    return [Trouble(**row) for row in rows(connection, query)]


def count_series(connection: Connection, search: str = "") -> int:
    query = "SELECT count(*) FROM wavecast.series WHERE strpos(lower(series), lower(:search)) > 0"
    return int(rows(connection, query, search=search)[0]["count"])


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
        WHERE strpos(lower(series), lower(:search)) > 0
        ORDER BY {_SORT_KEYS[order]} NULLS LAST, lower(series), series LIMIT :limit OFFSET :offset
    """
    found = rows(connection, query, search=search, urgent=list(urgent), limit=limit, offset=offset)
    return [row["series"] for row in found]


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
    return {
        row["series"]: _trend(row) for row in rows(connection, query, names=list(names), daily=LAST_DAILY)
    }


def _trend(row: RowMapping) -> Trend:
    forecast, lower, upper = (row[column] or [] for column in ("forecast", "lower_80", "upper_80"))
    return Trend(row["prices"][::-1], forecast, lower, upper, row["lately"], row["is_linked"])
