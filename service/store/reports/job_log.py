"""What the jobs have done."""

from collections.abc import Sequence

from sqlalchemy import Connection

from service.store.reports.rows import ViewRow, rows


def recent_runs(
    connection: Connection, series: str | None, limit: int, offset: int
) -> Sequence[ViewRow]:
    """Newest first; all of them, or one series'."""
    query = f"""
        SELECT * FROM wavecast.job_runs {"WHERE series = :series" if series else ""}
        ORDER BY started_at DESC, finished_at DESC, job, series LIMIT :limit OFFSET :offset
    """
    return rows(connection, query, series=series, limit=limit, offset=offset)


def recent_failures(
    connection: Connection, series: str | None, limit: int
) -> Sequence[ViewRow]:
    """Newest first. A failure that came again in every cycle is one row, with a count.

    A command that failed only because one of its series or sources did is left out.
    """
    query = f"""
        SELECT job, series, source, message,
            count(*) AS times, min(started_at) AS first_at, max(started_at) AS last_at
        FROM wavecast.job_runs whole WHERE has_failed {"AND series = :series" if series else ""}
            AND (coalesce(series, source) IS NOT NULL OR NOT EXISTS (
                SELECT FROM wavecast.job_runs part WHERE has_failed AND coalesce(series, source) IS NOT NULL
                    AND part.started_at BETWEEN whole.started_at AND whole.finished_at))
        GROUP BY job, series, source, message ORDER BY last_at DESC, job, series LIMIT :limit
    """
    return rows(connection, query, series=series, limit=limit)


def wider_failures(connection: Connection) -> Sequence[ViewRow]:
    """What is failing and is no one series': the whole cycle, then sources. A held load is told by its flag."""
    query = """
        SELECT * FROM wavecast.failures f WHERE series IS NULL AND NOT EXISTS (
            SELECT FROM wavecast.drift_flags WHERE source = f.source AND resolved_at IS NULL)
        ORDER BY source NULLS FIRST
    """
    return rows(connection, query)


def last_run(connection: Connection) -> ViewRow | None:
    """The latest whole cycle. A replay is none: it reads no source."""
    query = """
        SELECT * FROM wavecast.job_runs WHERE series IS NULL AND job = 'run' ORDER BY started_at DESC LIMIT 1
    """
    return next(iter(rows(connection, query)), None)
