"""The table `scores`: a row for each period, with an array entry for each error."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
from sqlalchemy import Connection

from service.store.database import binary, tables
from service.store.database.bulk import (
    Parts,
    copy_columns,
    delete_spans,
    fetch,
    to_days,
)
from service.store.scores.errors import (
    COUNTS,
    ERROR,
    MEANS,
    SCORE,
    Records,
    Rewrite,
    all_records,
    starts_of_runs,
)

_NEEDED_TO_ROLL = ("origin", "horizon", "forecast", "naive_forecast", "n")
_ARRAYS = ("origin", "horizon", "forecast", "naive_forecast", *COUNTS, *MEANS)

Row = tuple[Any, ...]


def select_sql(with_accuracy: bool = False) -> str:
    """The columns of the rows that `unpack` takes."""
    arrays = _ARRAYS if with_accuracy else _NEEDED_TO_ROLL
    sent = ", ".join(f"array_send(scores.{name})" for name in ("starts", *arrays))
    return f"period, actual, array_to_string(models, ','), marks, {sent}"


def load(
    connection: Connection,
    series_id: int,
    through: date = date.max,
    with_accuracy: bool = False,
) -> list[Row]:
    query = f"""
        SELECT {select_sql(with_accuracy)} FROM scores
        WHERE series_id = %s AND period <= %s ORDER BY period
    """
    return fetch(connection, query, series_id, through)


def models_of(rows: Sequence[Row]) -> set[str]:
    return {model for names in {row[2] for row in rows} for model in names.split(",")}


def unpack(
    rows: Sequence[Row], models: Sequence[str], with_accuracy: bool = False
) -> Records:
    kind, fields = (SCORE, _ARRAYS) if with_accuracy else (ERROR, _NEEDED_TO_ROLL)
    if not rows:
        return np.zeros(0, kind)
    periods, actuals, names, marks, packed_starts, *arrays = zip(*rows, strict=True)
    sizes = [len(one) for one in marks]
    errors = np.zeros(sum(sizes), kind)
    errors["period"] = to_days(periods).repeat(sizes)
    errors["actual"] = np.repeat(actuals, sizes)
    errors["marks"] = np.frombuffer(b"".join(marks), np.uint8)
    places = {
        own: [models.index(name) for name in own.split(",")] for own in set(names)
    }
    # Each row's starts end with one more, so the step to the next row's is negative.
    lengths = np.diff(binary.unpack_arrays(packed_starts, np.dtype(np.int16)))
    indices = [index for own in names for index in places[own]]
    errors["model"] = np.repeat(indices, lengths[lengths > 0])
    for name, packed in zip(fields, arrays, strict=True):
        errors[name] = binary.unpack_arrays(packed, kind[name])
    return errors


def replace(connection: Connection, rewrites: Sequence[Rewrite]) -> None:
    """Their records are scores, in order."""
    spans = {one.series_id: (one.first, one.last) for one in rewrites}
    delete_spans(connection, tables.scores.c.period, spans)
    owners, scores = all_records(rewrites)
    if not len(scores):
        return
    rows = starts_of_runs(owners, scores["period"])
    runs = np.array(starts_of_runs(owners, scores["period"], scores["model"]))
    own = [rewrites[index] for index in owners[rows[:-1]].tolist()]
    runs_of_rows = list(pairwise(runs.searchsorted(rows).tolist()))
    models = scores["model"][runs[:-1]].tolist()
    marks = scores["marks"].astype(np.uint8).tobytes()
    columns = {
        "series_id": [one.series_id for one in own],
        "period": scores["period"][rows[:-1]].tolist(),
        "actual": scores["actual"][rows[:-1]].tolist(),
        "models": [
            tuple(one.models[index] for index in models[first:end])
            for one, (first, end) in zip(own, runs_of_rows, strict=True)
        ],
        "starts": [
            runs[first : end + 1] - runs[first] + 1 for first, end in runs_of_rows
        ],
        "marks": [marks[start:end] for start, end in pairwise(rows)],
    }
    arrays = {name: Parts(scores[name], rows) for name in _ARRAYS}
    copy_columns(connection, tables.scores, columns | arrays)
