"""Sets an outside forecast beside the price that came, and beside ours and naive's.

Ours is the newest that was published from the data known on the day theirs was made.
"""

import hashlib
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property

import numpy as np

from service.forecasting.state import Kind
from service.series.arrays import Days, Floats
from service.series.calendars import Frequency
from service.series.outside import OutsideForecasts
from service.series.spans import SpanAverages, span_frequency
from service.series.timeline import Timeline

_DAYS_IN_A_YEAR = 366


@dataclass(frozen=True, eq=False)
class Published:
    """One forecast that wavecast published."""

    origin: np.datetime64
    origin_price: float
    kind: Kind
    data_through: np.datetime64
    periods: Days
    values: Floats
    outlook: Mapping[tuple[date, date], float]
    """Its quarters' and years' averages, by their first and last period."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """Figures for each forecast of one day. NaN where there is none."""

    actual: Floats
    published: Floats
    naive: Floats
    origin: date | None = None
    """Like `kind` and `data_through`, that of wavecast's forecast, if it had one."""
    kind: Kind | None = None
    data_through: date | None = None

    @cached_property
    def digest(self) -> str:
        figures = np.concatenate([self.actual, self.published, self.naive])
        made = repr((self.origin, self.kind, self.data_through)).encode()
        return hashlib.sha256(made + figures.tobytes()).hexdigest()[:16]


class Comparer:
    """Compares anyone's forecasts of one series."""

    def __init__(
        self, timeline: Timeline, published: Sequence[Published], drivers_delay: int = 0
    ) -> None:
        """`drivers_delay` is the most days by which a driver's prices come late."""
        delays = (one.known_after_days for one in timeline.inputs.values())
        self._update_delay = np.timedelta64(max([drivers_delay, *delays]), "D")
        self._timeline = timeline
        self._calendar = timeline.calendar_at(len(timeline) - 1)
        self._actual = cache(SpanAverages(timeline).of)
        self._published = sorted(published, key=self._known_on)
        self._days = [self._known_on(one) for one in self._published]
        self._compared: dict[object, Comparison] = {}

    def compare(self, forecasts: OutsideForecasts) -> Comparison:
        """`forecasts` were all made on one day."""
        day = forecasts.made_on[0]
        n_known = int(np.searchsorted(self._timeline.known_on, day, side="right"))
        ours = self._published_by(day, last_origin=n_known - 1) if n_known else None
        # A market's curves of one month mostly have all of this in common.
        key = n_known, ours, forecasts.starts.tobytes(), forecasts.months.tobytes()
        if key not in self._compared:
            self._compared[key] = self._compare(forecasts, n_known, ours)
        return self._compared[key]

    def _compare(
        self, forecasts: OutsideForecasts, n_known: int, ours: Published | None
    ) -> Comparison:
        timeline = self._timeline
        frequency = span_frequency(timeline.frequency)
        firsts = frequency.first_day(frequency.number(forecasts.starts - 1) + 1)
        lasts = frequency.period_of(forecasts.ends)
        # A month is only a part of a quarterly price.
        is_whole = forecasts.months * frequency.per_year >= 12
        actual = np.array(
            [self._actual(*one) for one in zip(firsts, lasts, strict=True)]
        )
        actual[~is_whole] = np.nan
        nothing = np.full(len(forecasts), np.nan)
        if not n_known:
            return Comparison(actual, nothing, nothing)

        periods, prices = timeline.periods[:n_known], timeline.values[:n_known]
        if ours:
            is_earlier = periods < ours.origin
            periods = np.append(periods[is_earlier], ours.origin)
            prices = np.append(prices[is_earlier], ours.origin_price)
        steps = _DAYS_IN_A_YEAR if timeline.frequency is Frequency.DAILY else 54
        coming = self._calendar.following(periods, steps)
        is_open = is_whole & (forecasts.ends >= coming[0])
        repeated = np.append(prices, np.full(steps, prices[-1]))
        naive = _means(np.append(periods, coming), repeated, forecasts)
        naive = np.where(forecasts.starts > periods[-1], prices[-1], naive)
        naive[~is_open] = np.nan
        if ours is None:
            return Comparison(actual, nothing, naive)

        path = np.append(periods, ours.periods)
        published = _means(path, np.append(prices, ours.values), forecasts)
        published[forecasts.ends >= self._calendar.following(path, 1)[0]] = np.nan
        for at, span in enumerate(zip(firsts.tolist(), lasts.tolist(), strict=True)):
            published[at] = ours.outlook.get(span, published[at])
        published[~is_open] = np.nan
        return Comparison(
            actual=actual,
            published=published,
            naive=naive,
            origin=ours.origin.astype(date),
            kind=ours.kind,
            data_through=ours.data_through.astype(date),
        )

    def _known_on(self, published: Published) -> np.datetime64:
        """The day by which all that it was made from had become known."""
        timeline, day = self._timeline, published.data_through
        if published.kind == "update":
            return day + self._update_delay
        origin = min(timeline.first_origin_from(published.origin), len(timeline) - 1)
        known: np.datetime64 = max(day, timeline.known_on[origin])
        return known

    def _published_by(self, day: np.datetime64, last_origin: int) -> Published | None:
        """The newest by then. None if the last price known by then gave no forecast."""
        timeline = self._timeline
        for at in reversed(range(bisect_right(self._days, day))):
            if self._published[at].origin >= timeline.periods[last_origin]:
                return self._published[at]
            if self._days[at] < timeline.known_on[last_origin]:
                break
        return None


def _means(periods: Days, values: Floats, forecasts: OutsideForecasts) -> Floats:
    """The mean value of the periods that begin in each forecast's span, or NaN."""
    firsts = np.searchsorted(periods, forecasts.starts).tolist()
    ends = np.searchsorted(periods, forecasts.ends, side="right").tolist()
    return np.array(
        [
            values[first:end].sum() / (end - first) if end > first else np.nan
            for first, end in zip(firsts, ends, strict=True)
        ]
    )
