"""The outbox of alerts: one row for each episode and each address to be told."""

from collections.abc import Sequence

from sqlalchemy import Connection, text

from service.store.database import locks

OF_ITS_EPISODE = """
    FROM flags AS told JOIN flags AS flag ON flag.series_id = told.series_id
        AND coalesce(flag.joins, flag.id) = coalesce(told.joins, told.id)
    WHERE told.id = alerts.episode AND alerts.topic <> 'failed'
"""
"""SQL for each `flag` of the episode that a row of `alerts` tells of.

The row may name any of them, because release 0.1.0 sent an alert for each flag.
"""

# A held load raises a flag and also fails the ingest. Only the flag is sent.
_QUEUE = text("""
    WITH episodes AS ((
        SELECT DISTINCT ON (episode)
            CASE WHEN model IS NULL THEN detector ELSE 'drift' END AS topic, episode,
            name || ': ' || message AS message,
            ARRAY(
                SELECT id FROM flags AS other WHERE other.series_id = flags.series_id
                    AND coalesce(other.joins, other.id) = episode) AS flag_ids
        FROM flags JOIN series ON series.id = series_id,
            coalesce(joins, flags.id) AS episode
        WHERE resolved_at IS NULL AND acknowledged_at IS NULL AND NOT is_paused
        ORDER BY episode, model <> 'published', detector <> 'coverage', period, flags.id)
        UNION ALL
        SELECT 'failed', id, CASE
            WHEN subject IS NULL OR starts_with(message, subject || ':') THEN message
            ELSE format('%s (%s): %s', subject, job, message) END, NULL
        FROM failures, coalesce(series, source) AS subject
        WHERE NOT EXISTS (
            SELECT FROM flags
            WHERE detector = 'held' AND resolved_at IS NULL
                AND source = failures.source)
    )
    INSERT INTO alerts (target, topic, episode, message)
    SELECT target, topic, episode, message
    FROM unnest(CAST(:targets AS text[])) AS address (target), episodes
    WHERE NOT EXISTS (
        SELECT FROM alerts
        WHERE (alerts.target, alerts.topic) = (address.target, episodes.topic)
            AND alerts.episode = ANY(flag_ids))
    ORDER BY target, topic, episode
    ON CONFLICT DO NOTHING
""")
_DROP_NEEDLESS = text(f"""
    DELETE FROM alerts WHERE delivered_at IS NULL AND (
        SELECT coalesce(
            bool_and(flag.acknowledged_at IS NOT NULL)
                FILTER (WHERE flag.resolved_at IS NULL),
            bool_or(flag.acknowledged_at IS NOT NULL)
                OR bool_and(flag.void_reason IS NOT NULL))
        {OF_ITS_EPISODE})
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

    The caller sends them, and commits only if that worked. An alert is dropped if its
    flags were acknowledged, or became void, while it waited.
    """
    locks.wait_for(connection, locks.Lock.ALERTS)
    connection.execute(_DROP_NEEDLESS)
    statement = text("""
        WITH taken AS (
            UPDATE alerts SET delivered_at = clock_timestamp()
            WHERE target = :target AND topic = :topic AND delivered_at IS NULL
            RETURNING message)
        SELECT message FROM taken ORDER BY message
    """)
    return list(connection.scalars(statement, {"target": target, "topic": topic}))
