"""Matches forecasts with the prices that have come, for many series at once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from sqlalchemy import Connection

from service.series.calendars import Frequency
from service.store.database import binary
from service.store.database.bulk import fetch, to_date, to_days
from service.store.results import watermarks
from service.store.scores import periods, totals
from service.store.scores.errors import (
    ERROR,
    INSIDE_80,
    INSIDE_95,
    IS_LIVE,
    Errors,
    Rewrite,
    changes,
    in_order,
    joined,
    roll,
)
from service.store.scores.periods import Row


@dataclass(frozen=True)
class Scoring:
    series_id: int
    window: int
    """The accuracy is over this many errors."""
    again_from: date | None = None
    """The scores of periods from this one on are worked out afresh."""


@dataclass(frozen=True)
class Scored:
    n_written: int = 0
    since: date | None = None
    """No earlier price is new or revised. None if no price or issue is."""


@dataclass(frozen=True)
class _Due:
    series_id: int
    window: int
    frequency: Frequency
    since: date
    """The first period whose errors may be missing or out of date."""
    before: date
    """The first that cannot be scored yet."""
    again_from: date
    is_new_window: bool
    marks: dict[str, object]
    """The series' watermarks, once it is scored."""


@dataclass(frozen=True)
class _Update:
    n_written: int
    scores: Rewrite
    totals: Rewrite


# From `again_from` on, some errors may have to go, as a price has become provisional.
# Only the prices after a series' first load are indexed by their version.
_UNSCORED = """
    SELECT series.id, frequency, version, coalesce(newest_issue, 0), provisional_from,
        scored_window, CASE WHEN scored_before IS DISTINCT FROM provisional_from
            THEN least(scored_before, provisional_from) END AS again_from,
        least(unscored_origin, CASE WHEN scored_version > 0
            THEN (
                SELECT min(period) FROM (
                    SELECT period FROM prices WHERE series_id = series.id
                        AND version > 1 AND version > scored_version OFFSET 0) AS new)
            ELSE (SELECT min(period) FROM prices WHERE series_id = series.id)
        END) AS since,
        least(provisional_from, last_period + 1) AS before
    FROM series LEFT JOIN progress ON series_id = id, LATERAL (
        SELECT max(id) AS newest_issue,
            min(origin) FILTER (WHERE id > coalesce(scored_issue, 0)) AS unscored_origin
        FROM issues WHERE series_id = series.id) AS issued
    WHERE series.id = ANY(%s)
"""

_SENT_FOR_ALL_MODELS = {
    "period": "date_send(period)",
    "origin": "date_send(origin)",
    "horizon": "int2send(CAST(step AS smallint))",
    "actual": "float8send(actual)",
    "naive_forecast": """float8send(rescale * (
        SELECT figures[1][step] FROM forecasts WHERE issue_id = id AND model = 'naive'))""",
}
_SENT_FOR_EACH = {
    "forecast": "float8send(rescale * made.figures[1][step])",
    "marks": f"""int2send(CAST(
        {IS_LIVE} * CAST(kind = 'live' AS integer)
        + {INSIDE_80} * CAST(actual / rescale
            BETWEEN made.figures[2][step] AND made.figures[3][step] AS integer)
        + {INSIDE_95} * CAST(actual / rescale
            BETWEEN made.figures[4][step] AND made.figures[5][step] AS integer)
        AS smallint))""",
}
_SENT = np.dtype(
    [(name, ERROR[name]) for name in _SENT_FOR_ALL_MODELS | _SENT_FOR_EACH]
)
# OFFSET 0 keeps each subquery an index look-up, whatever the statistics of a young
# database say, and has its columns worked out once.
_MATCHED = f"""
    SELECT due.id, matched.*
    FROM unnest(%s::integer[], %s::date[], %s::date[]) AS due (id, since, before), LATERAL (
        SELECT model, string_agg(shared || {" || ".join(_SENT_FOR_EACH.values())}, '')
        FROM (
            SELECT id, CAST(step AS integer), actual,
                {" || ".join(_SENT_FOR_ALL_MODELS.values())} AS shared
            FROM (
                SELECT id, origin, rescale, period, step, (
                    SELECT value FROM prices WHERE series_id = due.id
                        AND prices.period = target.period AND known_until IS NULL
                    ) AS actual
                FROM issues, unnest(periods) WITH ORDINALITY AS target (period, step)
                WHERE series_id = due.id AND periods[cardinality(periods)] >= since
                    AND period >= since AND period < before
                OFFSET 0) AS targets
            WHERE actual IS NOT NULL OFFSET 0) AS issue,
            LATERAL (
                SELECT * FROM judged_forecasts WHERE issue_id = issue.id
                OFFSET 0) AS made
        WHERE step >= first_scored_step GROUP BY model) AS matched
"""
# The rows from a period on, and before it enough for a window and for a block of totals.
_RECENT = f"""
    SELECT due.id, cut, {periods.select_sql()}
    FROM unnest(%s::integer[], %s::date[], %s::date[], %s::integer[])
            AS due (id, since, block, size)
        LEFT JOIN LATERAL (
            SELECT least(period, block) AS cut FROM scores
            WHERE series_id = due.id AND period < since
            ORDER BY period DESC OFFSET size - 1 LIMIT 1) AS older ON true
        LEFT JOIN LATERAL (
            SELECT * FROM scores
            WHERE series_id = due.id AND period > coalesce(cut, '-infinity')
            ORDER BY period OFFSET 0) AS scores ON true
"""


def update_scores(
    connection: Connection, wanted: Sequence[Scoring]
) -> dict[int, Scored]:
    """Scores what is new or revised. The result is by series id."""
    scored = {one.series_id: Scored() for one in wanted}
    due = _due(connection, wanted)
    if not due:
        return scored
    matched = _matched(connection, due)
    recent, cuts = _recent(connection, due, matched)
    updates = []
    for one in due:
        key = one.series_id
        update = _update(one, matched[key], recent[key], cuts[key])
        if update is None:
            every = periods.load(connection, key)
            update = _update(one, matched[key], every, cut=None)
        assert update is not None
        updates.append(update)
        scored[key] = Scored(
            update.n_written, None if one.since == date.max else one.since
        )
    periods.replace(connection, [one.scores for one in updates])
    totals.replace(connection, [one.totals for one in updates])
    watermarks.mark_each(connection, {one.series_id: one.marks for one in due})
    return scored


def _due(connection: Connection, wanted: Sequence[Scoring]) -> list[_Due]:
    by_id, due = {one.series_id: one for one in wanted}, []
    for row in fetch(connection, _UNSCORED, list(by_id)):
        key, frequency, version, issue, provisional, window, *dates = row
        again_from, since, before = dates
        own = by_id[key]
        again_from = min(again_from or date.max, own.again_from or date.max)
        since = min(since or date.max, again_from)
        if since == date.max and window == own.window:
            continue
        marks = {
            "scored_version": version,
            "scored_issue": issue,
            "scored_window": own.window,
            "scored_before": provisional,
        }
        due.append(
            _Due(
                series_id=key,
                window=own.window,
                frequency=Frequency(frequency),
                since=since,
                before=before,
                again_from=again_from,
                is_new_window=window != own.window,
                marks=marks,
            )
        )
    return due


_Matched = tuple[list[str], Errors]
"""Errors, and the names that their `model` points to."""


def _matched(connection: Connection, due: Sequence[_Due]) -> dict[int, _Matched]:
    """By series id, its errors from `since` on, as its forecasts and prices are now."""
    packed: dict[int, dict[str, bytes]] = {one.series_id: {} for one in due}
    spans = [one.since for one in due], [one.before for one in due]
    for key, model, figures in fetch(connection, _MATCHED, list(packed), *spans):
        packed[key][model] = figures
    parts = [part for own in packed.values() for part in own.values()]
    sent = binary.unpack_records(b"".join(parts), _SENT)
    errors = np.zeros(len(sent["period"]), ERROR)
    for name, values in sent.items():
        errors[name] = values
    counts = [len(part) // binary.record_size(_SENT) for part in parts]
    indices = [index for own in packed.values() for index in range(len(own))]
    errors["model"] = np.repeat(indices, counts)
    starts = np.cumsum([0, *counts])[np.cumsum([len(own) for own in packed.values()])]
    by_series = zip(packed.items(), np.split(errors, starts[:-1]), strict=True)
    return {key: (list(own), errors) for (key, own), errors in by_series}


def _recent(
    connection: Connection, due: Sequence[_Due], matched: Mapping[int, _Matched]
) -> tuple[dict[int, list[Row]], dict[int, date | None]]:
    """By series id, the rows that are likely needed, and the last day left out."""
    blocks = []
    for one in due:
        origins = matched[one.series_id][1]["origin"]
        block = totals.blocks_of(origins, one.frequency).min() if len(origins) else None
        blocks.append(date.max if block is None else to_date(block))
    rows = fetch(
        connection,
        _RECENT,
        [one.series_id for one in due],
        [one.since for one in due],
        blocks,
        [one.window for one in due],
    )
    recent, cuts = defaultdict(list), {}
    for row in rows:
        key, cut, period = row[:3]
        cuts[key] = cut
        if period:
            recent[key].append(row[2:])
    return recent, cuts


def _update(
    due: _Due, matched: _Matched, rows: Sequence[Row], cut: date | None
) -> _Update | None:
    """`rows` are those after `cut`. None if they do not reach back far enough."""
    if cut and due.is_new_window:
        return None
    new_models, new = matched
    models = sorted({*new_models, *periods.models_of(rows)})
    new = joined(new)  # A copy, since this may be done twice.
    new["model"] = np.array([models.index(one) for one in new_models], int)[
        new["model"]
    ]
    new, old = in_order(new), periods.unpack(rows, models)
    since, again_from = np.searchsorted(
        old["period"], to_days([due.since, due.again_from])
    )
    written, gone = changes(old[since:again_from], new)
    changed = joined(written, gone, old[again_from:])
    errors = joined(old[:since], new)

    first_period = first_block = date.max
    if len(changed):
        first_period = to_date(changed["period"].min())
        first_block = to_date(totals.blocks_of(changed["origin"], due.frequency).min())
    if due.is_new_window:
        first_period = date.min
    first = int(np.searchsorted(errors["period"], np.datetime64(first_period)))
    scores, has_windows = roll(errors, first, due.window)
    if cut and not (has_windows and cut <= first_block):
        return None
    sums = totals.add_up(errors, first_block, due.frequency)
    return _Update(
        n_written=len(written),
        scores=Rewrite(due.series_id, models, scores, first_period),
        totals=Rewrite(due.series_id, models, sums, first_block),
    )


def forget_scores(connection: Connection, series_id: int, last_origin: date) -> None:
    """Deletes the scores of the origins up to `last_origin`. Their issues go next."""
    query = """
        SELECT max(periods[cardinality(periods)]) FROM issues
        WHERE series_id = %s AND origin <= %s
    """
    [(through,)] = fetch(connection, query, series_id, last_origin)
    rows = periods.load(connection, series_id, through, with_accuracy=True)
    models = sorted(periods.models_of(rows))
    scores = periods.unpack(rows, models, with_accuracy=True)
    kept = scores[scores["origin"] > np.datetime64(last_origin)]
    periods.replace(connection, [Rewrite(series_id, models, kept, date.min, through)])
    totals.forget(connection, series_id, last_origin)
