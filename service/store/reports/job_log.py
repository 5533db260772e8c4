"""Past runs of the jobs, and their failures."""

from collections.abc import Sequence

from sqlalchemy import Connection

from service.store.reports.rows import ViewRow, first_row, rows


def recent_runs(
    connection: Connection, series: str | None, limit: int, offset: int
) -> Sequence[ViewRow]:
    """The runs for one series, or all runs if `series` is empty. Newest first."""
    query = f"""
        SELECT * FROM wavecast.job_runs
        {"WHERE series = :series" if series else ""}
        ORDER BY started_at DESC, finished_at DESC, job, series
        LIMIT :limit OFFSET :offset
    """
    return rows(connection, query, series=series, limit=limit, offset=offset)


def recent_failures(
    connection: Connection, series: str | None, limit: int
) -> Sequence[ViewRow]:
    """Failed runs, newest first. A repeated failure is one row, with a count.

    A command that failed only because one of its series or sources did is left out.
    """
    query = f"""
        SELECT job, series, source, message, count(*) AS times,
            min(started_at) AS first_at, max(started_at) AS last_at
        FROM wavecast.job_runs whole
        WHERE has_failed {"AND series = :series" if series else ""}
            AND (coalesce(series, source) IS NOT NULL OR NOT EXISTS (
                SELECT FROM wavecast.job_runs part
                WHERE has_failed AND coalesce(series, source) IS NOT NULL
                    AND part.started_at BETWEEN whole.started_at AND whole.finished_at))
        GROUP BY job, series, source, message
        ORDER BY last_at DESC, job, series
        LIMIT :limit
    """
    return rows(connection, query, series=series, limit=limit)


def cycle_and_source_failures(connection: Connection) -> Sequence[ViewRow]:
    """Current failures of the whole cycle, followed by those of sources.

    A source whose load is held is left out, because its flag already reports that.
    """
    query = """
        SELECT * FROM wavecast.failures f
        WHERE series IS NULL AND NOT EXISTS (
            SELECT FROM wavecast.drift_flags
            WHERE source = f.source AND resolved_at IS NULL)
        ORDER BY source NULLS FIRST
    """
    return rows(connection, query)


def last_cycle(connection: Connection) -> ViewRow | None:
    """The latest full cycle. A replay does not count, because it reads no source."""
    query = """
        SELECT * FROM wavecast.job_runs
        WHERE series IS NULL AND job = 'run'
        ORDER BY started_at DESC LIMIT 1
    """
    return first_row(connection, query)
