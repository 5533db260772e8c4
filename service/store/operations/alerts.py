"""The outbox of alerts: one row for each episode and each address to be told."""

from collections.abc import Sequence

from sqlalchemy import Connection, text

from service.store.database import locks

# A held load raises a flag and also fails the ingest. Only the flag is sent.
_QUEUE = text("""
    WITH episodes AS (
        SELECT CASE WHEN model IS NULL THEN detector ELSE 'drift' END AS topic,
            flags.id AS episode, name || ': ' || message AS message
        FROM flags JOIN series ON series.id = series_id
        WHERE resolved_at IS NULL AND NOT is_paused
        UNION ALL
        SELECT 'failed', id, CASE
            WHEN subject IS NULL OR starts_with(message, subject || ':') THEN message
            ELSE format('%s (%s): %s', subject, job, message) END
        FROM failures, coalesce(series, source) AS subject
        WHERE NOT EXISTS (
            SELECT FROM flags
            WHERE detector = 'held' AND resolved_at IS NULL
                AND source = failures.source)
    )
    INSERT INTO alerts (target, topic, episode, message)
    SELECT target, topic, episode, message
    FROM unnest(CAST(:targets AS text[])) AS target, episodes
    ORDER BY target, topic, episode
    ON CONFLICT DO NOTHING
""")


def queue(connection: Connection, targets: Sequence[str]) -> None:
    """Adds the open episodes that are not in the outbox yet."""
    connection.execute(_QUEUE, {"targets": list(targets)})


def waiting_topics(connection: Connection, target: str) -> list[str]:
    query = text("""
        SELECT DISTINCT topic FROM alerts
        WHERE target = :target AND delivered_at IS NULL ORDER BY topic
    """)
    return list(connection.scalars(query, {"target": target}))


def take(connection: Connection, target: str, topic: str) -> list[str]:
    """Marks the waiting messages as delivered, and returns them.

    The caller sends them, and commits only if that worked.
    """
    locks.wait_for(connection, locks.Lock.ALERTS)
    statement = text("""
        WITH taken AS (
            UPDATE alerts SET delivered_at = clock_timestamp()
            WHERE target = :target AND topic = :topic AND delivered_at IS NULL
            RETURNING message)
        SELECT message FROM taken ORDER BY message
    """)
    return list(connection.scalars(statement, {"target": target, "topic": topic}))
