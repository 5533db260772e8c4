"""Queries about one series: its prices, forecasts, selections and flags."""

from collections.abc import Sequence

from sqlalchemy import Connection

from service.store.reports.rows import ViewRow, first_row, rows


def description(connection: Connection, name: str) -> ViewRow | None:
    query = "SELECT * FROM wavecast.series WHERE series = :name"
    return first_row(connection, query, name=name)


def prices(connection: Connection, name: str) -> Sequence[ViewRow]:
    query = (
        "SELECT period, value FROM wavecast.prices WHERE series = :name ORDER BY period"
    )
    return rows(connection, query, name=name)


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
                AND f.origin = e.origin AND issue = 1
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
    """Newest first, each with its cause and its one-step wavelet configuration."""
    query = """
        SELECT origin, kind, selected_at, is_active, cause, configuration
        FROM wavecast.selections
        WHERE series = :name AND model = 'wavelet_arima' AND horizon = 1
        ORDER BY origin DESC, selected_at DESC
    """
    return rows(connection, query, name=name)


def revisions(connection: Connection, name: str, limit: int) -> Sequence[ViewRow]:
    """The latest revisions, newest first. `total` also counts those beyond `limit`."""
    query = """
        SELECT *, count(*) OVER () AS total FROM (
            SELECT period, value AS was, known_until AS revised_at,
                lead(value) OVER (PARTITION BY period ORDER BY known_from) AS became
            FROM wavecast.price_revisions WHERE series = :name) AS versions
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


def flags_of(
    connection: Connection, names: Sequence[str], open_only: bool = False
) -> Sequence[ViewRow]:
    """Newest first."""
    query = """
        SELECT * FROM wavecast.drift_flags
        WHERE series = ANY(:names) AND (resolved_at IS NULL OR NOT :open_only)
        ORDER BY period DESC, series, model, detector
    """
    return rows(connection, query, names=list(names), open_only=open_only)
