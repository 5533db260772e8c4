"""Selections. They are only added to: the one with the latest origin is in force."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, insert, select

from service.forecasting.state import Choice, DriftBaseline, Evidence, Selection
from service.store.database import tables
from service.store.database.bulk import copy_into, to_date


def load_selection(
    connection: Connection, series_id: int, origin: np.datetime64
) -> Selection | None:
    """The selection in force at `origin`."""
    own, choices = tables.selections.c, tables.choices.c
    row = connection.execute(
        select(tables.selections)
        .where(own.series_id == series_id, own.origin <= to_date(origin))
        .where(own.void_reason.is_(None))
        .order_by(own.origin.desc(), own.id.desc())
        .limit(1)
    ).first()
    if row is None:
        return None
    steps = connection.execute(
        select(tables.choices)
        .where(choices.selection_id == row.id)
        .order_by(choices.model, choices.horizon)
    )
    return Selection(
        origin=np.datetime64(row.origin),
        kind=row.kind,
        cause=row.cause,
        reviewed=np.datetime64(row.reviewed),
        observations=row.observations,
        drifted=row.drifted and np.datetime64(row.drifted),
        choices={
            model: _choice(list(own_steps), row.rescale)
            for model, own_steps in groupby(steps, key=lambda step: step.model)
        },
        baseline=DriftBaseline(
            np.datetime64(row.reference_since), row.usual_error, row.episode_error
        ),
    )


def _choice(steps: Sequence[Row[Any]], to_present_unit: float) -> Choice:
    evidence = Evidence(
        through=np.datetime64(steps[0].evidence_through),
        n=np.array([step.n for step in steps]),
        mae=np.array([step.mae for step in steps]) * to_present_unit,
        naive_mae=np.array([step.naive_mae for step in steps]) * to_present_unit,
    )
    return Choice(
        configurations=tuple(step.configuration for step in steps),
        reasons=tuple(step.reason for step in steps),
        evidence=evidence,
        weights=np.array([step.weight for step in steps]),
        fingerprint=steps[0].fingerprint,
    )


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
        {
            "selection_id": selection_id,
            "model": model,
            "horizon": step + 1,
            "fingerprint": choice.fingerprint,
            "configuration": choice.configurations[step],
            "reason": choice.reasons[step],
            "weight": float(choice.weights[step]),
            "evidence_through": to_date(choice.evidence.through),
            "n": float(choice.evidence.n[step]),
            "mae": float(choice.evidence.mae[step]),
            "naive_mae": float(choice.evidence.naive_mae[step]),
        }
        for model, choice in selection.choices.items()
        for step in range(len(choice.weights))
    ]
    with copy_into(connection, tables.choices, list(rows[0])) as copy:
        for row in rows:
            copy.write_row(list(row.values()))
