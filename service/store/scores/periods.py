"""The table `scores`: a row for each period, with an array entry for each error."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
from sqlalchemy import Connection

from service.store.database import binary, tables
from service.store.database.bulk import copy_rows, delete_spans, fetch, to_days
from service.store.scores.errors import COUNTS, ERROR, MEANS, Errors, starts_of_runs

_NEEDED_TO_ROLL = ("origin", "horizon", "forecast", "naive_forecast", "n")
_ARRAYS = ("origin", "horizon", "forecast", "naive_forecast", *COUNTS, *MEANS)
_COLUMNS = ("series_id", "period", "actual", "models", "starts", "marks", *_ARRAYS)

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


def unpack(rows: Sequence[Row], models: Sequence[str]) -> Errors:
    if not rows:
        return np.zeros(0, ERROR)
    periods, actuals, names, marks, packed_starts, *arrays = zip(*rows, strict=True)
    sizes = [len(one) for one in marks]
    errors = np.zeros(sum(sizes), ERROR)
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
    fields = _ARRAYS if len(arrays) == len(_ARRAYS) else _NEEDED_TO_ROLL
    for name, packed in zip(fields, arrays, strict=True):
        errors[name] = binary.unpack_arrays(packed, ERROR[name])
    return errors


def as_rows(series_id: int, errors: Errors, models: Sequence[str]) -> Iterator[Row]:
    """`errors` are in order."""
    for start, end in pairwise(starts_of_runs(errors["period"])):
        own = errors[start:end]
        starts = starts_of_runs(own["model"])
        yield (
            series_id,
            own["period"][0].item(),
            float(own["actual"][0]),
            tuple(models[index] for index in own["model"][starts[:-1]].tolist()),
            np.array(starts) + 1,
            own["marks"].tobytes(),
            *(own[name] for name in _ARRAYS),
        )


def replace(
    connection: Connection, spans: Mapping[int, tuple[date, date]], rows: Sequence[Row]
) -> None:
    """`spans` has, by series id, the first and the last period to delete."""
    delete_spans(connection, tables.scores.c.period, spans)
    copy_rows(connection, tables.scores, _COLUMNS, rows)
