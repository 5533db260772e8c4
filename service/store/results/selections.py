"""Selections. They are only added to: the one with the latest origin is in force."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from sqlalchemy import Connection, insert

from service.forecasting.state import Selection
from service.store.database import tables
from service.store.database.bulk import copy_rows, fetch, once_if_alike, to_date
from service.store.results.packed_selection import PackedChoice, PackedSelection

_IN_FORCE = """
    SELECT wanted.id, found.*
    FROM unnest(%s::integer[], %s::date[]) AS wanted (id, day), LATERAL (
        SELECT id, rescale, origin, kind, cause, reviewed, observations, drifted,
            reference_since, usual_error, episode_error
        FROM selections
        WHERE series_id = wanted.id AND origin <= day AND void_reason IS NULL
        ORDER BY origin DESC, id DESC LIMIT 1) AS found
"""
_CHOICES = """
    SELECT selection_id, model, fingerprint, evidence_through, configurations, reasons,
        array_send(weight || n || mae || naive_mae)
    FROM choices WHERE selection_id = ANY(%s::bigint[]) ORDER BY selection_id, model
"""


def load_selections(
    connection: Connection, origins: Mapping[int, np.datetime64]
) -> dict[int, PackedSelection]:
    """By series id, the selection in force at its origin, if there is one."""
    days = [to_date(origin) for origin in origins.values()]
    headings = fetch(connection, _IN_FORCE, list(origins), days)
    choices = defaultdict(list)
    for key, *row in fetch(connection, _CHOICES, [row[1] for row in headings]):
        choices[key].append(PackedChoice(*row))
    return {
        series_id: PackedSelection(choices[key], *heading)
        for series_id, key, *heading in headings
    }


def save_selection(
    connection: Connection,
    series_id: int,
    settings_id: int | None,
    selection: Selection,
) -> None:
    heading = insert(tables.selections).values(
        series_id=series_id,
        settings_id=settings_id,
        origin=to_date(selection.origin),
        kind=selection.kind,
        cause=selection.cause,
        reviewed=to_date(selection.reviewed),
        observations=selection.observations,
        drifted=None if selection.drifted is None else to_date(selection.drifted),
        reference_since=to_date(selection.baseline.since),
        usual_error=selection.baseline.usual_error,
        episode_error=selection.baseline.episode_error,
    )
    selection_id = connection.scalar(heading.returning(tables.selections.c.id))
    rows = [
        (
            selection_id,
            model,
            choice.fingerprint,
            to_date(choice.evidence.through),
            once_if_alike(choice.configurations),
            once_if_alike(choice.reasons),
            choice.weights,
            choice.evidence.n,
            choice.evidence.mae,
            choice.evidence.naive_mae,
        )
        for model, choice in selection.choices.items()
    ]
    copy_rows(connection, tables.choices, tables.choices.c.keys(), rows)
