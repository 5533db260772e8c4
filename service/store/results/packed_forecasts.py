"""Issued forecasts, still in PostgreSQL's binary format.

They travel to a worker like this, because hundreds of small arrays are slow to pickle.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from service.forecasting.models.spec import PUBLISHED
from service.forecasting.state import IssuedForecast
from service.store.database.binary import unpack_arrays, unpack_tables

Row = tuple[bytes, float, str, bytes]


@dataclass(frozen=True)
class PackedForecasts:
    rows: list[Row]
    """One for each origin, holding:

    - the origin, and then its periods;
    - the factor that converts its forecasts to today's unit;
    - the models' names, joined by commas;
    - their `figures`, end to end.
    """
    has_every_step: bool = True
    """Otherwise only `published` has more than the first."""

    def unpack(self) -> tuple[IssuedForecast, ...]:
        """Oldest first. Rows of one shape, as most are, are unpacked together."""
        issued = [
            issue
            for _, alike in groupby(self.rows, lambda row: (len(row[0]), row[2]))
            for issue in self._unpack(list(alike))
        ]
        return tuple(sorted(issued, key=lambda issue: issue.origin))

    def _unpack(self, rows: list[Row]) -> Iterator[IssuedForecast]:
        dates, factors, names, packed = zip(*rows, strict=True)
        days = unpack_arrays(dates, np.dtype("datetime64[D]")).reshape(len(rows), -1)
        models, horizon = names[0].split(","), days.shape[1] - 1
        shapes = [
            (5, horizon if self.has_every_step or model == PUBLISHED else 1)
            for model in models
        ]
        to_present_unit = np.array(factors)[:, None, None]
        figures = [to_present_unit * one for one in unpack_tables(packed, shapes)]
        published = np.empty((len(rows), 5, 0))
        if PUBLISHED in models:
            published = figures[models.index(PUBLISHED)]
        for origin, periods, values, next_bounds, published_bounds in zip(
            days[:, 0],
            days[:, 1:],
            zip(*(one[:, 0] for one in figures), strict=True),
            zip(*(one[:, 1:, 0] for one in figures), strict=True),
            published[:, 1:],
            strict=True,
        ):
            yield IssuedForecast(
                origin=origin,
                periods=periods,
                values=dict(zip(models, values, strict=True)),
                next_bounds=dict(zip(models, next_bounds, strict=True)),
                published_bounds=published_bounds,
            )
