"""The figures for /metrics, each by the value of its label.

They are read from the tables, so they cover every process and survive a restart.
"""

from collections.abc import Mapping, Sequence

from sqlalchemy import Connection, text


def _by_label(
    connection: Connection, query: str, labels: Sequence[str] = ()
) -> dict[str, float]:
    """Any of `labels` for which the query has no row gets 0."""
    found = {label: float(value) for label, value in connection.execute(text(query))}
    return dict.fromkeys(labels, 0.0) | found


def series_by_state(connection: Connection) -> Mapping[str, float]:
    query = """
        SELECT CASE WHEN is_paused THEN 'paused' WHEN is_stale THEN 'stale'
            ELSE 'current' END, count(*)
        FROM wavecast.series GROUP BY 1
    """
    return _by_label(connection, query, ("current", "stale", "paused"))


def _open_episodes(connection: Connection, condition: str) -> Mapping[str, float]:
    query = f"""
        SELECT CASE WHEN model IS NULL THEN detector ELSE 'drift' END,
            count(DISTINCT coalesce(joins, id))
        FROM flags WHERE resolved_at IS NULL AND {condition} GROUP BY 1
    """
    return _by_label(connection, query, ("drift", "stale", "held"))


def open_flags(connection: Connection) -> Mapping[str, float]:
    return _open_episodes(connection, "true")


def unacknowledged_flags(connection: Connection) -> Mapping[str, float]:
    return _open_episodes(connection, "acknowledged_at IS NULL")


def failing(connection: Connection) -> Mapping[str, float]:
    query = """
        SELECT CASE job WHEN 'ingest' THEN 'source' ELSE 'series' END,
            count(DISTINCT (series, source))
        FROM failures
        WHERE job = 'ingest' OR series IN (SELECT name FROM series WHERE NOT is_paused)
        GROUP BY 1
    """
    return _by_label(connection, query, ("series", "source"))


def undelivered_alerts(connection: Connection) -> Mapping[str, float]:
    return _by_label(
        connection, "SELECT '', count(*) FROM alerts WHERE delivered_at IS NULL"
    )


def _last_cycle(
    connection: Connection, figure: str, status: str
) -> Mapping[str, float]:
    query = f"""
        SELECT '', extract(epoch FROM {figure}) FROM job_runs
        WHERE series IS NULL AND job = 'run' AND status {status}
        ORDER BY started_at DESC LIMIT 1
    """
    return _by_label(connection, query)


def last_cycle_end(connection: Connection) -> Mapping[str, float]:
    return _last_cycle(connection, "finished_at", "<> 'running'")


def last_cycle_length(connection: Connection) -> Mapping[str, float]:
    return _last_cycle(connection, "finished_at - started_at", "<> 'running'")


def last_success(connection: Connection) -> Mapping[str, float]:
    return _last_cycle(connection, "finished_at", "= 'ok'")
