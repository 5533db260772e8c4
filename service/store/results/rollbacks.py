"""Sets aside the results that were made from wrong prices.

A rollback is a row that says which results: those from an origin on, made in a span of
time. The marks on issues, selections and flags are derived from all of a series'
rollbacks. So when a mending is itself undone, the results that it set aside come back.

An issue that is set aside is *replaced*: it is made again, and evidence and drift use
the new one. It is also *void*, and leaves the scores, if the mistake was gross or its
origin has no price any more.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date, datetime

from sqlalchemy import Connection, insert, text

from service.store.database import tables
from service.store.database.bulk import fetch
from service.store.prices.mistakes import Mistake
from service.store.results import watermarks


@dataclass(frozen=True)
class LoggedMistake:
    series_id: int
    version: int
    mistake: Mistake


@dataclass(frozen=True)
class Step:
    """Work that was set aside, and must be done again."""

    origin: date
    settings_id: int | None
    is_forced_selection: bool
    done_at: datetime
    """When it was first done, however often it has been done again since."""


@dataclass(frozen=True)
class RolledBack:
    n_replaced: int
    """The origins whose forecasts were set aside just now."""
    n_void: int
    """The origins whose forecasts became void just now."""
    n_restored: int
    """The origins whose forecasts are void no longer."""
    first_origin: date | None
    """The oldest origin whose issues changed."""
    has_set_aside_update: bool


_SEEN = (
    "SELECT series_id, mistake_seen, input_ids FROM progress WHERE series_id = ANY(%s)"
)
_NEW_MISTAKES = text("""
    SELECT newest, mistakes.*
    FROM (SELECT coalesce(max(id), 0) AS newest FROM mistakes) AS every
    LEFT JOIN mistakes ON id > :seen AND series_id = ANY(:ids) ORDER BY id
""")


def take_new_mistakes(
    connection: Connection, input_ids: Mapping[int, list[int]], leave_them: bool = False
) -> dict[int, list[LoggedMistake]]:
    """The mistakes since each series was last worked on: its own, and its inputs' then.

    Both mappings are by series id. With `leave_them`, they are new next time too. Call
    it before loading any price, so that none is mended unnoticed in between.
    """
    seen, inputs_then = dict.fromkeys(input_ids, 0), {}
    for key, last_seen, inputs in fetch(connection, _SEEN, list(input_ids)):
        seen[key], inputs_then[key] = last_seen, inputs
    watched = {
        key: {key, *(inputs if inputs_then.get(key) is None else inputs_then[key])}
        for key, inputs in input_ids.items()
    }
    wanted = {"seen": min(seen.values()), "ids": list(set().union(*watched.values()))}
    rows = connection.execute(_NEW_MISTAKES, wanted).all()
    found = {
        key: [
            LoggedMistake(
                row.series_id,
                row.version,
                Mistake(*(getattr(row, field.name) for field in fields(Mistake))),
            )
            for row in rows
            if row.series_id in ids and row.id > seen[key]
        ]
        for key, ids in watched.items()
    }
    marks = {
        key: {"mistake_seen": rows[0].newest, "input_ids": inputs}
        for key, inputs in input_ids.items()
        if (not leave_them if found[key] else inputs_then.get(key) != inputs)
    }
    watermarks.mark_each(connection, marks)
    return found


def add_rollback(
    connection: Connection, series_id: int, cause: LoggedMistake, first_origin: date
) -> None:
    """It takes effect at `apply_rollbacks`."""
    values = vars(cause.mistake) | {
        "series_id": series_id,
        "mistaken_series_id": cause.series_id,
        "version": cause.version,
        "first_origin": first_origin,
        "removed": list(cause.mistake.removed),
    }
    connection.execute(insert(tables.rollbacks), values)


_CANCEL = text("""
    UPDATE rollbacks SET is_cancelled = true FROM versions
    WHERE rollbacks.series_id = :id AND versions.series_id = mistaken_series_id
        AND versions.version = rollbacks.version AND undone_at IS NOT NULL
""")
_OWN = "FROM rollbacks AS r WHERE r.series_id = :id AND NOT is_cancelled"
_MARK_ISSUES = text(f"""
    UPDATE issues AS new SET (is_replaced, void_reason) = (is_hit, reason)
    FROM issues AS old, LATERAL (
        SELECT count(*) > 0 AS is_hit, (array_agg(reason ORDER BY id) FILTER (
            WHERE is_gross OR old.origin = ANY(removed)))[1] AS reason
        {_OWN} AND old.issued_at BETWEEN made_from AND made_until
            AND (old.origin >= first_origin
                OR old.kind = 'update' AND old.data_through >= first_period)) AS marks
    WHERE old.series_id = :id AND new.id = old.id
        AND (old.is_replaced, old.void_reason) IS DISTINCT FROM (is_hit, reason)
    RETURNING new.origin, new.kind,
        new.is_replaced AND NOT old.is_replaced AS is_newly_replaced,
        old.void_reason IS NOT NULL AS was_void, new.void_reason IS NOT NULL AS is_void
""")
_MARK_SELECTIONS = text(f"""
    UPDATE selections AS new SET void_reason = reason
    FROM selections AS old, LATERAL (
        SELECT (array_agg(reason ORDER BY is_gross DESC, id))[1] AS reason
        {_OWN} AND old.selected_at BETWEEN made_from AND made_until
            AND old.origin >= first_origin) AS marks
    WHERE old.series_id = :id AND new.id = old.id
        AND old.void_reason IS DISTINCT FROM reason
""")
# A void flag is over. One that comes back is open again, unless it had ended by itself.
_MARK_FLAGS = text(f"""
    UPDATE flags AS new SET void_reason = reason, resolved_at = CASE
        WHEN reason IS NOT NULL THEN coalesce(old.resolved_at, clock_timestamp())
        WHEN old.resolved_origin IS NOT NULL THEN old.resolved_at END
    FROM flags AS old, LATERAL (
        SELECT (array_agg(reason ORDER BY is_gross DESC, id))[1] AS reason
        {_OWN} AND old.period >= first_origin
            AND coalesce(old.raised_again_at, old.raised_at)
                BETWEEN made_from AND made_until) AS marks
    WHERE old.series_id = :id AND new.id = old.id AND old.model IS NOT NULL
        AND old.void_reason IS DISTINCT FROM reason
""")
# An older flag may have been answered or ended by work that is now set aside.
_REOPEN_FLAGS = [
    text(f"""
        UPDATE flags SET {event}_origin = NULL, {event}_at = NULL
        WHERE series_id = :id AND model IS NOT NULL AND void_reason IS NULL AND EXISTS (
            SELECT {_OWN} AND made_until >= transaction_timestamp()
                AND {event}_origin >= first_origin AND {event}_at >= made_from)
    """)
    for event in ("reselected", "resolved")
]


def apply_rollbacks(connection: Connection, series_id: int) -> RolledBack:
    """Brings the marks into line."""
    key = {"id": series_id}
    connection.execute(_CANCEL, key)
    issues = connection.execute(_MARK_ISSUES, key).all()
    for statement in (_MARK_SELECTIONS, _MARK_FLAGS, *_REOPEN_FLAGS):
        connection.execute(statement, key)

    updates = [one for one in issues if one.kind == "update"]
    issues = [one for one in issues if one.kind != "update"]
    return RolledBack(
        n_replaced=len({one.origin for one in issues if one.is_newly_replaced}),
        n_void=len({one.origin for one in issues if one.is_void and not one.was_void}),
        n_restored=len({o.origin for o in issues if o.was_void and not o.is_void}),
        first_origin=min((one.origin for one in issues), default=None),
        has_set_aside_update=any(one.is_newly_replaced for one in updates),
    )


# `work` has a row for each step that was ever done. While a period has no price, its
# steps are done at the origin before it. Those stand-ins are no steps of their own.
# Nor is a step at such a period, if an earlier origin has since had new settings or a
# forced selection: its price had come too early, and the series went on without it.
# Work that was mistimed (version 0) counts from when it was put right.
_STEPS = text("""
    WITH emptied AS (
        SELECT DISTINCT unnest(removed) AS origin FROM rollbacks WHERE series_id = :id
    ), work AS (
        SELECT origin, settings_id, false AS is_forced, min(issued_at) AS first_at,
            bool_and(is_replaced) AS is_set_aside
        FROM issues WHERE series_id = :id AND kind <> 'update' GROUP BY 1, 2
        UNION ALL
        SELECT origin, settings_id, true, min(selected_at),
            bool_and(void_reason IS NOT NULL)
        FROM selections WHERE series_id = :id AND cause = :forced GROUP BY 1, 2
    ), at_emptied AS (
        SELECT * FROM work WHERE origin IN (SELECT origin FROM emptied)
    ), own AS (
        SELECT * FROM work WHERE NOT EXISTS (
            SELECT FROM at_emptied AS meant
            WHERE meant.origin > work.origin AND meant.first_at < work.first_at
                AND meant.is_forced = work.is_forced
                AND meant.settings_id IS NOT DISTINCT FROM work.settings_id
                AND NOT EXISTS (
                    SELECT FROM work AS other
                    WHERE other.origin > work.origin AND other.origin < meant.origin
                        AND other.origin NOT IN (SELECT origin FROM emptied)))
    )
    SELECT origin, settings_id, is_forced, greatest(first_at, (
        SELECT max(made_until) FROM rollbacks
        WHERE series_id = :id AND version = 0 AND first_origin <= origin))
    FROM own WHERE is_set_aside AND NOT (
        origin IN (SELECT origin FROM emptied) AND EXISTS (
            SELECT FROM own AS earlier WHERE earlier.origin < own.origin
                AND (earlier.settings_id > coalesce(own.settings_id, 0)
                    OR earlier.is_forced AND earlier.first_at > own.first_at)))
    ORDER BY first_at, origin
""")


def steps_set_aside(
    connection: Connection, series_id: int, forced_cause: str
) -> list[Step]:
    """All that no standing result repeats, in the order in which it was first done.

    That includes what an earlier mending could not repeat, for lack of a price.
    `forced_cause` is that of a forced selection.
    """
    rows = connection.execute(_STEPS, {"id": series_id, "forced": forced_cause})
    return [Step(*row) for row in rows]


def first_origin_replayed_after(
    connection: Connection, series_id: int, step: Step
) -> date | None:
    """The oldest origin, if it is before `step`'s but was first forecast after it."""
    query = text("""
        SELECT origin FROM (
            SELECT origin, min(issued_at) AS first_at FROM issues
            WHERE series_id = :id AND kind <> 'update'
            GROUP BY origin HAVING NOT bool_and(is_replaced)
            ORDER BY origin LIMIT 1) AS oldest
        WHERE origin < :origin AND first_at > :done_at
    """)
    key = {"id": series_id, "origin": step.origin, "done_at": step.done_at}
    found: date | None = connection.scalar(query, key)
    return found


def origins_selected_at(connection: Connection, series_id: int) -> dict[date, datetime]:
    """For each origin with a standing selection, when the last was made."""
    query = text("""
        SELECT origin, max(selected_at) AS at FROM selections
        WHERE series_id = :id AND void_reason IS NULL GROUP BY origin
    """)
    return {row.origin: row.at for row in connection.execute(query, {"id": series_id})}
