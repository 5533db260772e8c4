"""What the jobs have done."""

from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping

from service.store.reports import rows


def recent_runs(connection: Connection, series: str | None, limit: int, offset: int) -> Sequence[RowMapping]:
    """Newest first; all of them, or one series'."""
    query = f"""
        SELECT * FROM wavecast.job_runs {"WHERE series = :series" if series else ""}
        ORDER BY started_at DESC, finished_at DESC, job, series LIMIT :limit OFFSET :offset
    """
    return rows(connection, query, series=series, limit=limit, offset=offset)


def recent_failures(connection: Connection, series: str | None, limit: int) -> Sequence[RowMapping]:
    """Newest first. A failure that came again in every cycle is one row, with a count."""
    query = f"""
        SELECT job, series, message, count(*) AS times, min(started_at) AS first_at, max(started_at) AS last_at
        FROM wavecast.job_runs WHERE has_failed {"AND series = :series" if series else ""}
        GROUP BY job, series, message ORDER BY last_at DESC, job, series LIMIT :limit
    """
    return rows(connection, query, series=series, limit=limit)
