"""Many series at once: which need attention, and which belong on a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from sqlalchemy import Connection

from service.names import folded
from service.store.reports.rows import rows

Order = Literal["attention", "name", "name_reversed", "rise", "fall", "oldest", "worst"]

_LATELY = """(
    SELECT relative_mae FROM wavecast.rolling_accuracy a
    WHERE a.series = s.series AND model = 'published' AND horizon = 1 AND period = s.last_period)"""
_CHANGES = """
    SELECT series, (forecast - origin_price) / nullif(abs(origin_price), 0) AS key
    FROM wavecast.latest_forecasts WHERE horizon = 1 AND NOT is_outdated"""
_BY_NAME = "SELECT series, lower(series) AS key FROM wavecast.series"
# Each gives series with a `key` to sort by, and the direction.
_SORT_KEYS: dict[Order, tuple[str, str]] = {
    "name": (_BY_NAME, "ASC"),
    "name_reversed": (_BY_NAME, "DESC"),
    "rise": (_CHANGES, "DESC"),
    "fall": (_CHANGES, "ASC"),
    "oldest": ("SELECT series, last_period AS key FROM wavecast.series", "ASC"),
    "worst": (f"SELECT series, {_LATELY} AS key FROM wavecast.series s", "DESC"),
}


@dataclass(frozen=True)
class Troubles:
    """The series that need attention, and how many for each cause. A paused one needs none."""

    names: list[str]
    """The most urgent first."""
    failing: int
    held: int
    flagged: int
    stale: int


@dataclass(frozen=True)
class Trend:
    """Enough for a small picture of one series, which ends on its furthest forecast."""

    prices: list[float]
    """Up to the forecast's origin."""
    forecast: list[float]
    lower_80: list[float]
    upper_80: list[float]
    furthest_period: date | None
    lately: float | None
    """The published forecast's rolling MAE one step ahead, divided by naive's."""


def troubles(connection: Connection) -> Troubles:
    query = """
        WITH open AS (SELECT series, detector, model FROM wavecast.drift_flags WHERE resolved_at IS NULL)
        SELECT coalesce(array_agg(
                series ORDER BY is_failing DESC, is_held DESC, is_flagged DESC, lower(series), series), '{}') AS names,
            count(*) FILTER (WHERE is_failing) AS failing, count(*) FILTER (WHERE is_held) AS held,
            count(*) FILTER (WHERE is_flagged) AS flagged, count(*) FILTER (WHERE is_stale) AS stale
        FROM (
            SELECT series, is_stale,
                series IN (SELECT series FROM wavecast.failures WHERE series IS NOT NULL) AS is_failing,
                series IN (SELECT series FROM open WHERE detector = 'held') AS is_held,
                series IN (SELECT series FROM open WHERE model IS NOT NULL) AS is_flagged
            FROM wavecast.series WHERE NOT is_paused OFFSET 0) AS judged
        WHERE is_failing OR is_held OR is_flagged OR is_stale
    """
    return Troubles(**rows(connection, query)[0]._asdict())


def sorted_names(
    connection: Connection, order: Order = "name", urgent: Sequence[str] = ()
) -> list[str]:
    """Of all series. In the order "attention", those in `urgent` come first; those with no key come last."""

    def having_a_key(by: Order) -> list[str]:
        keys, direction = _SORT_KEYS[by]
        query = f"""
            SELECT array_agg(series ORDER BY key {direction}, lower(series), series) AS names
            FROM ({keys} OFFSET 0) AS keyed WHERE key IS NOT NULL
        """
        return rows(connection, query)[0].names or []

    # Joined here: PostgreSQL cannot tell how many forecasts there are, and may pair every one with every series.
    first = (
        urgent
        if order == "attention"
        else ()
        if order == "name"
        else having_a_key(order)
    )
    return list(dict.fromkeys([*first, *having_a_key("name")]))


def containing(names: Sequence[str], search: str) -> Sequence[str]:
    """Whatever the case and the accents."""
    wanted = folded(search)
    return [name for name in names if wanted in folded(name)] if wanted else names


def trends(connection: Connection, names: Sequence[str]) -> dict[str, Trend]:
    """Each has three prices for every step that it is forecast."""
    query = f"""
        SELECT series, {_LATELY} AS lately, ahead.*,
            ARRAY(
                SELECT value FROM wavecast.prices p
                WHERE p.series = s.series AND period <= coalesce(origin, last_period) ORDER BY period DESC
                LIMIT 3 * coalesce(cardinality(forecast), 12)) AS prices
        FROM wavecast.series s, LATERAL (
            SELECT max(origin) AS origin, max(period) AS furthest, array_agg(forecast ORDER BY horizon) AS forecast,
                array_agg(lower_80 ORDER BY horizon) AS lower_80, array_agg(upper_80 ORDER BY horizon) AS upper_80
            FROM wavecast.latest_forecasts f WHERE f.series = s.series) AS ahead
        WHERE series = ANY(:names)
    """
    return {
        row.series: Trend(
            row.prices[::-1],
            row.forecast or [],
            row.lower_80 or [],
            row.upper_80 or [],
            row.furthest,
            row.lately,
        )
        for row in rows(connection, query, names=list(names))
    }
