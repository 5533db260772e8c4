"""Selections. None is ever changed: the one with the latest origin is in force."""

from itertools import groupby

import numpy as np
from sqlalchemy import Connection, insert, select

from service.forecasting.state import Choice, DriftBaseline, Evidence, Selection
from service.store.database import tables
from service.store.database.bulk import copy_into, to_date


def load_selection(
    connection: Connection, series_id: int, origin: np.datetime64
) -> Selection | None:
    """The selection in force at `origin`."""
    own, parts = tables.selections.c, tables.choices.c
    latest = select(tables.selections).where(
        own.series_id == series_id, own.origin <= to_date(origin)
    )
    row = connection.execute(
        latest.order_by(own.origin.desc(), own.id.desc()).limit(1)
    ).first()
    if row is None:
        return None
    columns = (
        parts.configuration,
        parts.reason,
        parts.weight,
        parts.n,
        parts.mae,
        parts.naive_mae,
    )
    query = select(parts.model, parts.evidence_through, *columns).where(
        parts.selection_id == row.id
    )
    rows = connection.execute(query.order_by(parts.model, parts.horizon))
    choices = {}
    for model, steps in groupby(rows, key=lambda step: step[0]):
        _, through, configurations, reasons, weights, *record = zip(*steps, strict=True)
        n, mae, naive_mae = np.array(record)
        evidence = Evidence(
            np.datetime64(through[0]), n, mae * row.rescale, naive_mae * row.rescale
        )
        choices[model] = Choice(configurations, reasons, evidence, np.array(weights))
    return Selection(
        origin=np.datetime64(row.origin),
        kind=row.kind,
        cause=row.cause,
        fingerprint=row.fingerprint,
        reviewed=np.datetime64(row.reviewed),
        observations=row.observations,
        drifted=row.drifted and np.datetime64(row.drifted),
        choices=choices,
        reference=DriftBaseline(
            np.datetime64(row.reference_since), row.usual_error, row.episode_error
        ),
    )


def save_selection(
    connection: Connection, series_id: int, selection: Selection
) -> None:
    heading = insert(tables.selections).values(
        series_id=series_id,
        origin=to_date(selection.origin),
        kind=selection.kind,
        cause=selection.cause,
        fingerprint=selection.fingerprint,
        reviewed=to_date(selection.reviewed),
        observations=selection.observations,
        drifted=None if selection.drifted is None else to_date(selection.drifted),
        reference_since=to_date(selection.reference.since),
        usual_error=selection.reference.usual,
        episode_error=selection.reference.episode,
    )
    selection_id = connection.execute(
        heading.returning(tables.selections.c.id)
    ).scalar_one()
    columns = [
        "selection_id",
        "model",
        "evidence_through",
        "horizon",
        "configuration",
        "reason",
    ]
    with copy_into(
        connection, tables.choices, [*columns, "weight", "n", "mae", "naive_mae"]
    ) as copy:
        for model, choice in selection.choices.items():
            evidence = choice.evidence
            figures = np.array(
                [choice.weights, evidence.n, evidence.mae, evidence.naive_mae]
            ).T.tolist()
            for step, numbers in enumerate(figures):
                texts = (choice.configurations[step], choice.reasons[step])
                copy.write_row(
                    (
                        selection_id,
                        model,
                        to_date(evidence.through),
                        step + 1,
                        *texts,
                        *numbers,
                    )
                )
