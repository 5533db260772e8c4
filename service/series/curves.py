"""A curve: one outside forecaster's forecasts, as an input to a series' own."""

from dataclasses import dataclass, field, replace

import numpy as np

from service.series.arrays import Days, Floats
from service.series.calendars import Calendar, Frequency
from service.series.inputs import Input
from service.series.outside import OutsideForecasts

CURVE = "curve"
"""The name of the input."""

# The usual time between editions is the median of this many of the latest.
_RECENT_GAPS = 12
# A lone edition is taken for a monthly one.
_ASSUMED_GAP = 30.0
# A contract that doubles or halves between two editions has changed its unit.
_LARGEST_MOVE = np.log(2)


@dataclass(frozen=True, eq=False)
class Curve(Input):
    """`series` is the forecaster, and `periods` are the days of its editions.

    `values` are an index that follows the nearest contract. It does not jump when the
    next contract takes over.
    """

    outside: OutsideForecasts = field(kw_only=True)

    @classmethod
    def of(cls, forecaster: str, forecasts: OutsideForecasts) -> "Curve":
        days = np.unique(forecasts.made_on)
        index = np.exp(np.cumsum(_moves(forecasts, days)))
        calendar = Calendar(Frequency.DAILY)
        return cls(forecaster, days, index, days, calendar, outside=forecasts)

    @property
    def newest(self) -> OutsideForecasts:
        """The last edition."""
        return self._part(slice(-1, None)).outside

    @property
    def usual_gap(self) -> float:
        """The days from one edition to the next."""
        gaps = np.diff(self.periods[-_RECENT_GAPS - 1 :]).astype(float)
        return float(np.median(gaps)) if gaps.size else _ASSUMED_GAP

    def arrays(self) -> list[Floats | Days]:
        newest = self.newest
        return [*super().arrays(), newest.starts, newest.ends, newest.values]

    def _part(self, rows: slice) -> "Curve":
        days, made_on = self.periods[rows], self.outside.made_on
        first = end = 0
        if days.size:
            first, end = np.searchsorted(made_on, [days[0], days[-1] + 1]).tolist()
        return replace(
            self,
            periods=days,
            values=self.values[rows],
            known_on=self.known_on[rows],
            outside=self.outside[first:end],
        )


def _moves(forecasts: OutsideForecasts, days: Days) -> Floats:
    """Each edition's log change in the nearest period that the one before also has."""
    moves = np.zeros(len(days))
    usable = forecasts[(forecasts.values > 0) & (forecasts.starts > forecasts.made_on)]
    editions = np.searchsorted(days, usable.made_on)
    keys, wanted = usable.keys, replace(usable, made_on=days[editions - 1]).keys
    before = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    shared = np.flatnonzero((keys[before] == wanted) & (editions > 0))
    nearest = shared[np.unique(editions[shared], return_index=True)[1]]
    changes = np.log(usable.values[nearest] / usable.values[before[nearest]])
    moves[editions[nearest]] = np.where(np.abs(changes) < _LARGEST_MOVE, changes, 0)
    return moves
