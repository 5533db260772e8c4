"""Flags on models that have drifted."""

from collections.abc import Mapping, Sequence

import numpy as np
from sqlalchemy import Connection, text

from service.forecasting.drift.episodes import CALM_PERIODS
from service.forecasting.state import Flag
from service.series.calendars import Frequency
from service.store.database.bulk import to_date

_LOAD = text("""
    SELECT raised.*
    FROM unnest(CAST(:ids AS integer[]), CAST(:days AS date[])) AS wanted (id, day),
        LATERAL (
            SELECT *,
                CASE WHEN resolved_origin <= day THEN resolved_origin END AS resolved,
                max(resolved_origin) FILTER (WHERE resolved_origin <= day)
                    OVER (PARTITION BY model) AS last_resolved
            FROM flags
            WHERE series_id = wanted.id AND model IS NOT NULL AND void_reason IS NULL
                AND period <= day) AS raised
    WHERE resolved IS NULL OR resolved = last_resolved ORDER BY raised.id
""")


def load_flags(
    connection: Connection, origins: Mapping[int, np.datetime64]
) -> dict[int, list[Flag]]:
    """By series id, the flags open at its origin, and each model's last resolved."""
    found: dict[int, list[Flag]] = {series_id: [] for series_id in origins}
    wanted = {"ids": list(origins), "days": [to_date(one) for one in origins.values()]}
    for row in connection.execute(_LOAD, wanted):
        flag = Flag(
            model=row.model,
            detector=row.detector,
            kind=row.kind,
            period=np.datetime64(row.period),
            statistic=row.statistic,
            threshold=row.threshold,
            message=row.message,
            reselected=row.reselected_origin and np.datetime64(row.reselected_origin),
            resolved=row.resolved and np.datetime64(row.resolved),
        )
        found[row.series_id].append(flag)
    return found


# A void flag that is raised again was not due to the mistake. It stays the same flag.
_REVIVE = text("""
    UPDATE flags SET statistic = :statistic, threshold = :threshold, message = :message,
        void_reason = NULL, raised_again_at = clock_timestamp(),
        reselected_origin = NULL, reselected_at = NULL,
        resolved_origin = NULL, resolved_at = NULL
    WHERE (series_id, model, detector, period) = (:id, :model, :detector, :period)
        AND void_reason IS NOT NULL
""")
# A new flag joins the latest open episode, and is acknowledged if that is. Long
# after that began, a flag on `published` or a second on one model tells of a new break.
_SAVE = text("""
    WITH open AS (
        SELECT coalesce(joins, id) AS episode, acknowledged_at, acknowledgement
        FROM flags
        WHERE series_id = :id AND model IS NOT NULL AND void_reason IS NULL
            AND period <= :period AND :period < coalesce(resolved_origin, 'infinity')
        ORDER BY period DESC, id DESC LIMIT 1
    ), joined AS (
        SELECT * FROM open WHERE NOT EXISTS (
            SELECT FROM flags WHERE series_id = :id AND coalesce(joins, id) = episode
                AND :model IN (model, 'published') AND period < :long_before)
    )
    INSERT INTO flags AS old (
        series_id, model, detector, kind, period, statistic, threshold, message,
        raised_at, reselected_origin, reselected_at, resolved_origin, resolved_at,
        joins, acknowledged_at, acknowledgement)
    SELECT :id, :model, :detector, :kind, :period, :statistic, :threshold, :message,
        now, :reselected, CASE WHEN CAST(:reselected AS date) IS NOT NULL THEN now END,
        :resolved, CASE WHEN CAST(:resolved AS date) IS NOT NULL THEN now END, joined.*
    FROM statement_timestamp() AS now LEFT JOIN joined ON true
    ON CONFLICT (series_id, model, detector, period) DO UPDATE SET
        reselected_origin = coalesce(old.reselected_origin, excluded.reselected_origin),
        reselected_at = coalesce(old.reselected_at, excluded.reselected_at),
        resolved_origin = excluded.resolved_origin,
        resolved_at = excluded.resolved_at
    WHERE old.resolved_at IS NULL
        AND NOT (:spare_live AND old.kind = 'live' AND old.raised_again_at IS NULL)
""")


def save_flags(
    connection: Connection,
    series_id: int,
    frequency: Frequency,
    flags: Sequence[Flag],
    spare_live: bool = False,
) -> None:
    """Stores new flags, and what has happened to the others.

    With `spare_live`, a live flag stays as it is. A replay has no say over one.
    """
    one_break = np.timedelta64(round(CALM_PERIODS * frequency.mean_days), "D")
    for flag in sorted(flags, key=lambda flag: flag.period):
        fields = vars(flag) | {"long_before": flag.period - one_break}
        values = {
            name: to_date(value) if isinstance(value, np.datetime64) else value
            for name, value in fields.items()
        }
        values |= {"id": series_id, "spare_live": spare_live}
        connection.execute(_REVIVE, values)
        connection.execute(_SAVE, values)


def acknowledge(connection: Connection, series_id: int, note: str | None) -> int:
    """Marks all the series' open flags as seen. Returns the number of episodes."""
    statement = text("""
        WITH seen AS (
            UPDATE flags
            SET acknowledged_at = coalesce(acknowledged_at, clock_timestamp()),
                acknowledgement = coalesce(:note, acknowledgement)
            WHERE series_id = :id AND resolved_at IS NULL
                AND (acknowledged_at IS NULL OR CAST(:note AS text) IS NOT NULL)
            RETURNING coalesce(joins, id) AS episode)
        SELECT count(DISTINCT episode) FROM seen
    """)
    return int(connection.scalar(statement, {"id": series_id, "note": note}))
