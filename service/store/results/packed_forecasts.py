"""A track record as PostgreSQL sent it. Workers unpack it: as hundreds of small arrays it is slow to pickle."""

from dataclasses import dataclass

import numpy as np

from service.forecasting.state import IssuedForecast

# PostgreSQL's binary arrays: a header of 12 bytes and 8 per dimension, then each element after its length.
DAY_ZERO = np.datetime64("2000-01-01")
_DAYS = np.dtype([("length", ">i4"), ("value", ">i4")])
_FLOATS = np.dtype([("length", ">i4"), ("value", ">f8")])


@dataclass(frozen=True)
class PackedForecasts:
    rows: list[tuple[bytes, float, str, bytes]]
    """Per origin: it and its periods; its `rescale`; the models, with commas; their forecasts and first bounds."""

    def unpack(self) -> tuple[IssuedForecast, ...]:
        record = []
        for packed_days, rescale, names, figures in self.rows:
            days = DAY_ZERO + np.frombuffer(packed_days, _DAYS, offset=20)[
                "value"
            ].astype(np.int64)
            models = names.split(",")
            numbers = rescale * np.frombuffer(figures, _FLOATS, offset=28)[
                "value"
            ].reshape(len(models), -1)
            values, bounds = (
                dict(zip(models, part, strict=True))
                for part in (numbers[:, :-4], numbers[:, -4:])
            )
            record.append(IssuedForecast(days[0], days[1:], values, bounds))
        return tuple(record)
