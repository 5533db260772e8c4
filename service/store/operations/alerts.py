"""The outbox: one row for each episode and each address that must hear of it."""

from collections.abc import Sequence

from sqlalchemy import Connection, text

from service.store.database import locks

# A held load is a flag and a failed ingest at once. It is told as the flag.
_QUEUE = text("""
    INSERT INTO alerts (target, topic, episode, message)
    SELECT target, open.* FROM unnest(CAST(:targets AS text[])) AS target, (
        SELECT CASE WHEN model IS NULL THEN detector ELSE 'drift' END, flags.id, name || ': ' || message
        FROM flags JOIN series ON series.id = series_id WHERE resolved_at IS NULL AND NOT is_paused
        UNION ALL
        SELECT 'failed', id, CASE WHEN subject IS NULL OR starts_with(message, subject || ':') THEN message
            ELSE format('%s (%s): %s', subject, job, message) END
        FROM failures, coalesce(series, source) AS subject WHERE NOT EXISTS (
            SELECT FROM flags WHERE detector = 'held' AND resolved_at IS NULL AND source = failures.source)
    ) AS open ORDER BY 1, 2, 3
    ON CONFLICT DO NOTHING
""")


def queue(connection: Connection, targets: Sequence[str]) -> None:
    """Adds the open episodes that are not in the outbox yet."""
    connection.execute(_QUEUE, {"targets": list(targets)})


def waiting_topics(connection: Connection, target: str) -> list[str]:
    query = text(
        "SELECT DISTINCT topic FROM alerts WHERE target = :target AND delivered_at IS NULL ORDER BY 1"
    )
    return list(connection.scalars(query, {"target": target}))


def take(connection: Connection, target: str, topic: str) -> list[str]:
    """Marks the waiting messages as delivered, and returns them. Commit only once they have been."""
    locks.wait_for(connection, locks.Lock.ALERTS)
    statement = text("""
        WITH taken AS (
            UPDATE alerts SET delivered_at = clock_timestamp()
            WHERE target = :target AND topic = :topic AND delivered_at IS NULL RETURNING message)
        SELECT message FROM taken ORDER BY message
    """)
    return list(connection.scalars(statement, {"target": target, "topic": topic}))
