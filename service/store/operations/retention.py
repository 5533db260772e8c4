"""Deletes old rows."""

from sqlalchemy import Connection, Engine, text

from service.store.database import locks
from service.store.database.tables import SCHEMA
from service.store.operations.alerts import OF_ITS_EPISODE
from service.store.scores.update import forget_scores

_AGO = "now() - make_interval(days => :days)"


def prune_logs(connection: Connection, days: int) -> None:
    """Deletes old job runs, and the old alerts of episodes that are over.

    An open episode's alert stays, or the alert would be sent again.
    """
    statement = text(f"""
        WITH runs AS (DELETE FROM job_runs WHERE started_at < {_AGO})
        DELETE FROM alerts WHERE queued_at < {_AGO} AND CASE topic
            WHEN 'failed' THEN episode NOT IN (SELECT id FROM failures)
            ELSE NOT EXISTS (SELECT {OF_ITS_EPISODE} AND flag.resolved_at IS NULL) END
    """)
    if locks.try_for(connection, locks.Lock.ALERTS):
        connection.execute(statement, {"days": days})


def prune_forecasts(
    connection: Connection, series_id: int, days: int, origins_kept: int
) -> int:
    """Deletes the issues of origins older than `days`, and their errors and accuracy.

    The newest `origins_kept` origins stay in any case. Returns the number of issues.
    """
    newest_to_go = text(f"""
        SELECT max(origin) FROM (
            SELECT origin FROM issues WHERE series_id = :id AND number = 1
            ORDER BY origin DESC OFFSET :kept
        ) AS spare WHERE origin < CAST({_AGO} AS date)
    """)
    origin = connection.scalar(
        newest_to_go, {"id": series_id, "days": days, "kept": origins_kept}
    )
    if origin is None:
        return 0
    forget_scores(connection, series_id, origin)
    statement = text("DELETE FROM issues WHERE series_id = :id AND origin <= :origin")
    return connection.execute(statement, {"id": series_id, "origin": origin}).rowcount


def prune_revisions(connection: Connection, series_id: int, days: int) -> int:
    """Deletes prices that were replaced over `days` ago. Returns how many."""
    statement = text(
        f"DELETE FROM prices WHERE series_id = :id AND known_until < {_AGO} "
        "AND withdrawn_by IS NULL"
    )
    return connection.execute(statement, {"id": series_id, "days": days}).rowcount


def vacuum_if_neglected(engine: Engine) -> None:
    """Vacuums the tables that need it, if the server has only just started.

    An embedded server that runs only during commands is never up long enough for
    autovacuum to do so.
    """
    neglected = text(f"""
        SELECT CAST(CAST(relid AS regclass) AS text) FROM pg_stat_user_tables
        WHERE schemaname = '{SCHEMA}'
            AND pg_postmaster_start_time() > now() - interval '5 minutes'
            AND greatest(n_dead_tup, n_mod_since_analyze) > 1000 + 0.2 * n_live_tup
    """)
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        names = connection.scalars(neglected).all()
        if names:
            connection.exec_driver_sql(
                f"VACUUM (ANALYZE, SKIP_LOCKED) {', '.join(names)}"
            )
