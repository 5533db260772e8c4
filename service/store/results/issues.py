"""Stores issues, for many series at once.

Their figures never change: new inputs make a new issue.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from importlib.metadata import version
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from service.forecasting.publishing.decomposition import Decomposition
from service.forecasting.state import Issue
from service.store.database import tables
from service.store.database.bulk import copy_rows, fetch, once_if_alike, to_date
from service.store.results import outlooks
from service.store.results.contributions import save_contributions


@dataclass(frozen=True)
class SeriesIssues:
    series_id: int
    settings_id: int | None
    issues: Sequence[Issue]
    budget: Mapping[str, float] = field(default_factory=dict)


class _Stored(NamedTuple):
    id: int
    kind: str
    digest: str
    is_replaced: bool


_EARLIER = """
    SELECT series_id, origin, id, kind, inputs, is_replaced
    FROM unnest(%s::integer[], %s::date[], %s::date[]) AS wanted (series, first, last),
        LATERAL (
            SELECT * FROM issues WHERE series_id = series AND origin BETWEEN first AND last
            OFFSET 0) AS issues
    ORDER BY number
"""
_NEW_IDS = """
    SELECT nextval((SELECT pg_get_serial_sequence('issues', 'id')::regclass))
    FROM generate_series(1, %s::integer) ORDER BY 1
"""
_HEADING = (
    "id",
    "series_id",
    "origin",
    "origin_price",
    "number",
    "kind",
    "data_through",
    "periods",
    "inputs",
    "program_version",
    "settings_id",
)


def save_issues(connection: Connection, made: Sequence[SeriesIssues]) -> set[Issue]:
    """Stores the issues that differ from their origin's latest, and returns them.

    One that is stored already still gets its outlook, if it was stored without.
    """
    made = [one for one in made if one.issues]
    if not made:
        return set()
    earlier = _earlier(connection, made)
    ids: dict[Issue, int] = {}
    numbers: dict[Issue, int] = {}
    for own in made:
        added: dict[date, int] = defaultdict(int)
        for issue in own.issues:
            origin = to_date(issue.origin)
            before = earlier[own.series_id, origin]
            stored_id = None if added[origin] else _stored_id(issue, before)
            if stored_id:
                ids[issue] = stored_id
            else:
                added[origin] += 1
                numbers[issue] = len(before) + added[origin]
    new_ids = [key for (key,) in fetch(connection, _NEW_IDS, len(numbers))]
    ids |= zip(numbers, new_ids, strict=True)
    headings = [
        _heading(own, issue, ids[issue], numbers[issue])
        for own in made
        for issue in own.issues
        if issue in numbers
    ]
    copy_rows(connection, tables.issues, _HEADING, headings)
    rows = [row for issue in numbers for row in _forecast_rows(ids[issue], issue)]
    copy_rows(connection, tables.forecasts, tables.forecasts.c.keys(), rows)

    by_id = {own.series_id: {ids[one]: one for one in own.issues} for own in made}
    outlooks.save_outlooks(connection, by_id)
    save_contributions(connection, by_id)
    latest = [
        outlooks.Latest(own.series_id, ids[own.issues[-1]], own.issues[-1], own.budget)
        for own in made
        if own.issues[-1].kind != "replay"
    ]
    outlooks.save_distributions(connection, latest)
    return set(numbers)


def _earlier(
    connection: Connection, made: Sequence[SeriesIssues]
) -> dict[tuple[int, date], list[_Stored]]:
    """By series id and origin, the stored issues in their order."""
    origins = [[to_date(issue.origin) for issue in own.issues] for own in made]
    spans = list(map(min, origins)), list(map(max, origins))
    found = defaultdict(list)
    for row in fetch(connection, _EARLIER, [own.series_id for own in made], *spans):
        found[row[0], row[1]].append(_Stored(*row[2:]))
    return found


def _stored_id(issue: Issue, earlier: Sequence[_Stored]) -> int | None:
    """An update is compared with the latest of any kind, and others with no update."""
    comparable = [
        row
        for row in earlier
        if not row.is_replaced and (issue.kind == "update" or row.kind != "update")
    ]
    is_stored = comparable and comparable[-1].digest == issue.digest
    return comparable[-1].id if is_stored else None


def _heading(
    own: SeriesIssues, issue: Issue, issue_id: int, number: int
) -> tuple[object, ...]:
    return (
        issue_id,
        own.series_id,
        to_date(issue.origin),
        issue.origin_price,
        number,
        issue.kind,
        to_date(issue.data_through),
        issue.periods,
        issue.digest,
        _program_version(),
        own.settings_id,
    )


@cache
def _program_version() -> str:
    return version("wavecast")


def _forecast_rows(issue_id: int, issue: Issue) -> Iterator[tuple[object, ...]]:
    for model, made in issue.forecasts.items():
        notes = [note or made.caveat for note in made.notes]
        yield (
            issue_id,
            model,
            np.concatenate([made.values[None], made.bounds]),
            once_if_alike(made.configurations),
            once_if_alike(notes) if any(notes) else (),
        )


def save_decompositions(
    connection: Connection, latest: Mapping[int, Decomposition | None]
) -> None:
    """By series id. Only a series' latest is kept."""
    if not latest:
        return
    fetch(connection, "DELETE FROM components WHERE series_id = ANY(%s)", list(latest))
    rows = [
        (
            key,
            name,
            one.configuration,
            one.scale,
            to_date(one.origin),
            one.periods,
            amounts,
        )
        for key, one in latest.items()
        if one
        for name, amounts in one.components.items()
    ]
    copy_rows(connection, tables.components, tables.components.c.keys(), rows)
