"""Issued forecasts, still in PostgreSQL's binary format.

They travel to a worker like this, because hundreds of small arrays are slow to pickle.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from service.forecasting.state import IssuedForecast
from service.store.database.binary import unpack_arrays

Row = tuple[bytes, float, str, bytes, bytes, bytes | None]


@dataclass(frozen=True)
class PackedForecasts:
    rows: list[Row]
    """One for each origin, holding:

    - the origin, and then its periods;
    - the factor that converts its forecasts to today's unit;
    - the models' names, joined by commas;
    - each model's forecasts;
    - each model's four bounds one step ahead;
    - the four bounds of `published` at every step, if it was issued.
    """

    def unpack(self) -> tuple[IssuedForecast, ...]:
        """Oldest first. Rows of one shape, as most are, are unpacked together."""
        issued = [
            issue
            for _, alike in groupby(self.rows, lambda row: (len(row[0]), row[2]))
            for issue in _unpack(list(alike))
        ]
        return tuple(sorted(issued, key=lambda issue: issue.origin))


def _unpack(rows: list[Row]) -> Iterator[IssuedForecast]:
    dates, factors, names, *figures = zip(*rows, strict=True)
    models = names[0].split(",")
    to_present_unit = np.array(factors)[:, None, None]
    columns = []
    for packed, height in zip(figures, (len(models), len(models), 4), strict=True):
        numbers = unpack_arrays(filter(None, packed), np.dtype(float))
        shape = len(rows), height, len(numbers) // (len(rows) * height)
        columns.append(to_present_unit * numbers.reshape(shape))
    days = unpack_arrays(dates, np.dtype("datetime64[D]")).reshape(len(rows), -1)
    columns = [days[:, 0], days[:, 1:], *columns]
    for origin, periods, values, next_bounds, own_bounds in zip(*columns, strict=True):
        yield IssuedForecast(
            origin=origin,
            periods=periods,
            values={model: values[row] for row, model in enumerate(models)},
            next_bounds={model: next_bounds[row] for row, model in enumerate(models)},
            published_bounds=own_bounds,
        )
