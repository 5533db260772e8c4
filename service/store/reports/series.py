"""Queries about one series: its prices, forecasts, selections, settings and log."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from service.series.calendars import Calendar, Frequency
from service.series.timeline import Timeline
from service.store.database.bulk import to_days
from service.store.reports.rows import ViewRow, first_row, rows

LAST_FINAL_PERIOD = """CASE WHEN s.is_provisional THEN (
    SELECT max(period) FROM wavecast.prices p
    WHERE p.series = s.series AND NOT p.is_provisional) ELSE s.last_period END"""
"""SQL for the newest period that can be scored. `s` is a row of the view `series`."""


def description(connection: Connection, name: str) -> ViewRow | None:
    query = "SELECT * FROM wavecast.series WHERE series = :name"
    return first_row(connection, query, name=name)


def prices(connection: Connection, name: str) -> Sequence[ViewRow]:
    query = """
        SELECT period, value, is_provisional FROM wavecast.prices
        WHERE series = :name ORDER BY period
    """
    return rows(connection, query, name=name)


def final_timeline(found: Sequence[ViewRow], frequency: str) -> Timeline:
    """The final prices among the rows that `prices` gave."""
    final = [row for row in found if not row.is_provisional]
    return Timeline(
        to_days(row.period for row in final),
        np.array([row.value for row in final]),
        Calendar(Frequency(frequency)),
    )


def recent_prices_and_forecasts(
    connection: Connection, names: Sequence[str]
) -> dict[str, list[ViewRow]]:
    """By series name: its last 48 prices, and then the forecasts for later periods."""
    query = """
        SELECT recent.* FROM unnest(CAST(:names AS text[])) AS name, LATERAL (
            SELECT * FROM wavecast.prices_and_forecasts
            WHERE series = name AND period >= (
                SELECT min(period) FROM (
                    SELECT period FROM wavecast.prices WHERE series = name
                    ORDER BY period DESC LIMIT 48) AS last)
            OFFSET 0) AS recent
        ORDER BY period
    """
    found: dict[str, list[ViewRow]] = {name: [] for name in names}
    for row in rows(connection, query, names=list(names)):
        found[row.series].append(row)
    return found


def past_forecasts(
    connection: Connection, name: str, model: str, horizon: int
) -> Sequence[ViewRow]:
    """The scored forecasts, each with its 80% interval and naive's forecast.

    If the series' unit has changed since, the interval is rescaled like the forecast.
    """
    query = """
        SELECT period, kind, origin, e.forecast, actual, actual - naive_error AS naive,
            rescale * lower_80 AS lower_80, rescale * upper_80 AS upper_80
        FROM wavecast.forecast_errors e LEFT JOIN LATERAL (
            SELECT lower_80, upper_80,
                coalesce(e.forecast / nullif(f.forecast, 0), 1) AS rescale
            FROM wavecast.forecasts f
            WHERE f.series = :name AND f.model = :model AND f.horizon = :horizon
                AND f.origin = e.origin AND is_scored
            LIMIT 1) AS issued ON true
        WHERE series = :name AND model = :model AND horizon = :horizon
        ORDER BY period, origin
    """
    return rows(connection, query, name=name, model=model, horizon=horizon)


def rolling_accuracy(
    connection: Connection, name: str, horizon: int
) -> Sequence[ViewRow]:
    query = """
        SELECT model, period, n, n_live, mae, coverage_80, coverage_95
        FROM wavecast.rolling_accuracy
        WHERE series = :name AND horizon = :horizon ORDER BY period, model
    """
    return rows(connection, query, name=name, horizon=horizon)


def components(connection: Connection, name: str) -> Sequence[ViewRow]:
    """The wavelet components: the smooth, then the details from coarse to fine."""
    query = """
        SELECT * FROM wavecast.components WHERE series = :name
        ORDER BY left(component, 1) DESC, length(component) DESC, component DESC, period
    """
    return rows(connection, query, name=name)


def selection_history(connection: Connection, name: str) -> Sequence[ViewRow]:
    """The selections that are not void, newest first.

    For one step ahead, each has its wavelet configuration, and its `models` with their
    `weights`, the heaviest first.
    """
    query = """
        SELECT origin, kind, selected_at, is_active, cause,
            max(configuration) FILTER (WHERE model = 'wavelet_arima') AS configuration,
            array_agg(model ORDER BY weight DESC, model)
                FILTER (WHERE weight > 0) AS models,
            array_agg(weight ORDER BY weight DESC) FILTER (WHERE weight > 0) AS weights
        FROM wavecast.selections
        WHERE series = :name AND horizon = 1 AND NOT is_void
        GROUP BY origin, kind, selected_at, is_active, cause
        ORDER BY origin DESC, selected_at DESC
    """
    return rows(connection, query, name=name)


def revisions(connection: Connection, name: str, limit: int) -> Sequence[ViewRow]:
    """The latest revisions, newest first. `total` also counts those beyond `limit`.

    `became` is None if the period was left without a price.
    """
    query = """
        SELECT *, count(*) OVER () AS total FROM (
            SELECT period, value AS was, known_until AS revised_at, is_withdrawn,
                CASE WHEN lead(known_from) OVER in_turn = known_until
                    THEN lead(value) OVER in_turn END AS became
            FROM wavecast.price_revisions WHERE series = :name
            WINDOW in_turn AS (PARTITION BY period ORDER BY known_from)) AS versions
        WHERE revised_at IS NOT NULL
        ORDER BY revised_at DESC, period DESC LIMIT :limit
    """
    return rows(connection, query, name=name, limit=limit)


def latest_forecast(connection: Connection, name: str) -> Sequence[ViewRow]:
    query = """
        SELECT * FROM wavecast.latest_forecasts WHERE series = :name ORDER BY horizon
    """
    return rows(connection, query, name=name)


def active_selection(connection: Connection, name: str) -> Sequence[ViewRow]:
    query = """
        SELECT * FROM wavecast.selections
        WHERE series = :name AND is_active ORDER BY model, horizon
    """
    return rows(connection, query, name=name)


def changes(connection: Connection, name: str) -> Sequence[ViewRow]:
    """What was mended, renamed, acknowledged or set. Newest first."""
    query = """
        SELECT * FROM wavecast.series_changes
        WHERE series = :name ORDER BY changed_at DESC
    """
    return rows(connection, query, name=name)


def settings(connection: Connection, name: str) -> Sequence[ViewRow]:
    """The settings in force: those that were given, then the defaults."""
    query = """
        SELECT * FROM wavecast.series_settings
        WHERE series = :name ORDER BY is_default, setting
    """
    return rows(connection, query, name=name)
