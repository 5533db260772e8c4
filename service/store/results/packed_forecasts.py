"""Issued forecasts, still in PostgreSQL's binary format.

They travel to a worker like this, because hundreds of small arrays are slow to pickle.
"""

from dataclasses import dataclass

import numpy as np

from service.forecasting.state import IssuedForecast
from service.store.database.binary import unpack_date_array, unpack_float_array


@dataclass(frozen=True)
class PackedForecasts:
    rows: list[tuple[bytes, float, str, bytes, bytes | None]]
    """One for each origin, holding:

    - the origin, and then its periods;
    - the factor that converts its forecasts to today's unit;
    - the models' names, joined by commas;
    - for each model, its forecasts and then its four bounds one step ahead;
    - the four bounds of `published` at every step, if it was issued.
    """

    def unpack(self) -> tuple[IssuedForecast, ...]:
        return tuple(_unpack(*row) for row in self.rows)


def _unpack(
    dates: bytes, factor: float, names: str, figures: bytes, published: bytes | None
) -> IssuedForecast:
    days, models = unpack_date_array(dates), names.split(",")
    numbers = factor * unpack_float_array(figures).reshape(len(models), -1)
    bounds = unpack_float_array(published) if published else np.empty(0)
    return IssuedForecast(
        origin=days[0],
        periods=days[1:],
        values=dict(zip(models, numbers[:, :-4], strict=True)),
        next_bounds=dict(zip(models, numbers[:, -4:], strict=True)),
        published_bounds=factor * bounds.reshape(4, -1),
    )
