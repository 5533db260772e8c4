"""Queries over all series: which need attention, their order, and their trends."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from sqlalchemy import Connection

from service.forecasting.numerics.significance import FEWEST_PAIRS
from service.names import folded
from service.series.spans import Per
from service.store.reports.rows import rows
from service.store.reports.series import LAST_FINAL_PERIOD

Order = Literal["attention", "name", "name_reversed", "rise", "fall", "oldest", "worst"]

_RECENT_ACCURACY = f"""wavecast.rolling_accuracy a
    WHERE a.series = s.series AND model = 'published' AND horizon = 1
        AND period = {LAST_FINAL_PERIOD}"""
_RECENT_RELATIVE_MAE = f"(SELECT relative_mae FROM {_RECENT_ACCURACY})"

# Each of these queries gives `series` and the `key` to sort it by.
_BY_NAME = "SELECT series, lower(series) AS key FROM wavecast.series"
_BY_CHANGE = """
    SELECT series, (forecast - origin_price) / nullif(abs(origin_price), 0) AS key
    FROM wavecast.latest_forecasts WHERE horizon = 1 AND NOT is_outdated"""
_BY_LAST_PERIOD = "SELECT series, last_period AS key FROM wavecast.series"
_BY_ERROR = f"SELECT series, {_RECENT_RELATIVE_MAE} AS key FROM wavecast.series s"

_SORT_KEYS: dict[Order, tuple[str, str]] = {
    "name": (_BY_NAME, "ASC"),
    "name_reversed": (_BY_NAME, "DESC"),
    "rise": (_BY_CHANGE, "DESC"),
    "fall": (_BY_CHANGE, "ASC"),
    "oldest": (_BY_LAST_PERIOD, "ASC"),
    "worst": (_BY_ERROR, "DESC"),
}


@dataclass(frozen=True)
class NeedingAttention:
    """The unpaused series that need attention, and a count for each cause.

    An acknowledged flag is no cause.
    """

    names: list[str]
    """The most urgent first."""
    failing: int
    held: int
    flagged: int
    stale: int
    has_hold: bool
    """True if a load is held, even if that is acknowledged. It makes cycles fail."""


@dataclass(frozen=True)
class Trend:
    """The data for one series' sparkline: recent prices, then the forecast."""

    prices: list[float]
    """Up to the forecast's origin."""
    forecast: list[float]
    lower_80: list[float]
    upper_80: list[float]
    furthest_period: date | None
    recent_relative_mae: float | None
    """The published forecast's rolling MAE one step ahead, divided by naive's."""
    recent_usual_error: float | None
    """Its rolling error as a share of the price. None if too few are scored, or if
    the last price is not positive."""


def needing_attention(connection: Connection) -> NeedingAttention:
    query = """
        WITH open AS (
            SELECT series, detector, model, acknowledged_at IS NULL AS is_new
            FROM wavecast.drift_flags WHERE resolved_at IS NULL)
        SELECT
            coalesce(array_agg(
                series ORDER BY is_failing DESC, is_held DESC, is_flagged DESC,
                    lower(series), series), '{}') AS names,
            count(*) FILTER (WHERE is_failing) AS failing,
            count(*) FILTER (WHERE is_held) AS held,
            count(*) FILTER (WHERE is_flagged) AS flagged,
            count(*) FILTER (WHERE is_stale) AS stale,
            EXISTS (SELECT FROM open WHERE detector = 'held') AS has_hold
        FROM (
            SELECT series,
                is_stale AND series NOT IN (
                    SELECT series FROM open WHERE detector = 'stale' AND NOT is_new
                ) AS is_stale,
                series IN (
                    SELECT series FROM wavecast.failures WHERE series IS NOT NULL
                ) AS is_failing,
                series IN (
                    SELECT series FROM open WHERE detector = 'held' AND is_new
                ) AS is_held,
                series IN (
                    SELECT series FROM open WHERE model IS NOT NULL AND is_new
                ) AS is_flagged
            FROM wavecast.series WHERE NOT is_paused OFFSET 0) AS states
        WHERE is_failing OR is_held OR is_flagged OR is_stale
    """
    [row] = rows(connection, query)
    return NeedingAttention(**row._asdict())


def sorted_names(
    connection: Connection, order: Order = "name", urgent: Sequence[str] = ()
) -> list[str]:
    """The names of all series. The order "attention" puts those in `urgent` first.

    Series with nothing to sort by, such as no forecast, come last, by name.
    """
    first: Sequence[str] = ()
    if order == "attention":
        first = urgent
    elif order != "name":
        first = _names_with_sort_key(connection, order)
    # Merged in Python. PostgreSQL cannot estimate the number of forecasts, and may
    # plan a join that compares every forecast with every series.
    return list(dict.fromkeys([*first, *_names_with_sort_key(connection, "name")]))


def _names_with_sort_key(connection: Connection, order: Order) -> list[str]:
    keys, direction = _SORT_KEYS[order]
    query = f"""
        SELECT array_agg(
            series ORDER BY key {direction}, lower(series), series) AS names
        FROM ({keys} OFFSET 0) AS keyed WHERE key IS NOT NULL
    """
    [row] = rows(connection, query)
    return row.names or []


def by_chance_above_budget(connection: Connection, per: Per) -> list[str]:
    """The series with a budget, by their highest chance of ending above one."""
    query = """
        SELECT series FROM wavecast.outlook
        WHERE per = :per AND chance_above_budget IS NOT NULL
        GROUP BY series ORDER BY max(chance_above_budget) DESC, lower(series), series
    """
    return [row.series for row in rows(connection, query, per=per)]


def containing(names: Sequence[str], search: str) -> Sequence[str]:
    """The names that contain `search`, ignoring case and accents."""
    wanted = folded(search)
    return [name for name in names if wanted in folded(name)] if wanted else names


def trends(connection: Connection, names: Sequence[str]) -> dict[str, Trend]:
    """By series name. A trend has three past prices for each step of its forecast."""
    query = f"""
        SELECT series, {_RECENT_RELATIVE_MAE} AS recent_relative_mae, ahead.*,
            (SELECT mape / 100 FROM {_RECENT_ACCURACY}
                AND n >= :fewest AND last_price > 0) AS recent_usual_error,
            ARRAY(
                SELECT value FROM wavecast.prices p
                WHERE p.series = s.series AND period <= coalesce(origin, last_period)
                ORDER BY period DESC
                LIMIT 3 * coalesce(cardinality(forecast), 12)) AS prices
        FROM wavecast.series s, LATERAL (
            SELECT max(origin) AS origin, max(period) AS furthest_period,
                array_agg(forecast ORDER BY horizon) AS forecast,
                array_agg(lower_80 ORDER BY horizon) AS lower_80,
                array_agg(upper_80 ORDER BY horizon) AS upper_80
            FROM wavecast.latest_forecasts f WHERE f.series = s.series) AS ahead
        WHERE series = ANY(:names)
    """
    return {
        row.series: Trend(
            prices=row.prices[::-1],
            forecast=row.forecast or [],
            lower_80=row.lower_80 or [],
            upper_80=row.upper_80 or [],
            furthest_period=row.furthest_period,
            recent_relative_mae=row.recent_relative_mae,
            recent_usual_error=row.recent_usual_error,
        )
        for row in rows(connection, query, names=list(names), fewest=FEWEST_PAIRS)
    }
