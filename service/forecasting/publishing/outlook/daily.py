"""The prospect of a daily series' averages.

No model has beaten the last daily price, so the days to come count at that. The
intervals are naive's for the averages, narrowed by what the last price adds.
"""

import numpy as np

from service.forecasting.adjustment.adjusted import without_outliers
from service.forecasting.numerics.link import project
from service.forecasting.publishing.outlook.prospect import (
    Known,
    Prospect,
    naive_widths_by_period,
)
from service.series.arrays import Days, Floats
from service.series.averages import averages
from service.series.calendars import Calendar, Frequency
from service.series.history import History
from service.series.inputs import Input
from service.series.timeline import Timeline
from service.series.timing import AVERAGE, daily_equivalents

# A price is noisy, as power's is, if over the last year its changes over 20 days were
# under this share of the size that a random walk's would be.
_NOISY, _YEAR, _MONTH = 0.5, 260, 20
# Then the mean of the last four weeks says more than the last price does.
_RECENT = np.timedelta64(27, "D")


class DailyAverages:
    def __init__(self, daily: Input, frequency: Frequency) -> None:
        timeline = Timeline(daily.periods, daily.values, daily.calendar)
        self._daily = daily.since(daily.periods[timeline.history_start(len(daily) - 1)])
        self._frequency = frequency
        periods, means = averages(self._daily, frequency)
        if len(periods):
            self._history = _last_history(periods, means, frequency)
            self.known = Known.of(self._history)
        else:
            periods = frequency.period_of(self._daily.periods[:1])
            means = daily_equivalents(self._daily, frequency, periods, AVERAGE)
            self._history = _last_history(periods, means, frequency)
            first = int(frequency.number(periods)[0])
            self.known = Known(first, means[:0], *np.ones((2, 0), dtype=bool))

    def prospect(self, through: int) -> Prospect:
        """Up to the period with the number `through`."""
        daily, frequency = self._daily, self._frequency
        first = self.known.next_number
        steps = max(0, through + 1 - first)
        periods = frequency.first_day(first + np.arange(max(steps, 1)))
        coming = project(daily, frequency, periods, AVERAGE)
        # Naive's variance h steps ahead is h − 1/3 times that of one period's change.
        narrowing = np.sqrt(coming.variances / (np.arange(len(periods)) + 2 / 3))
        centre = coming.equivalents
        if _is_noisy(daily.values):
            recent = daily.since(daily.periods[-1] - _RECENT).values.mean()
            centre = centre + coming.unknown * (recent - daily.values[-1])
            narrowing = coming.unknown
        widths = naive_widths_by_period(without_outliers(self._history), len(periods))
        half_widths = np.maximum.accumulate(widths.half_widths, axis=1) * narrowing
        is_log = widths.is_log and bool(centre.min() > 0)
        if widths.is_log and not is_log:
            half_widths *= widths.last_price
        horizon = int((periods <= daily.periods[-1]).sum()) + 1
        return Prospect(
            self.known, centre[:steps], half_widths[:, :steps], is_log, horizon
        )


def _last_history(periods: Days, means: Floats, frequency: Frequency) -> History:
    return Timeline(periods, means, Calendar(frequency)).history(len(periods) - 1)


def _is_noisy(prices: Floats) -> bool:
    prices = prices[-_YEAR:]
    if len(prices) < 3 * _MONTH:
        return False
    daily_moves = np.sqrt(np.mean(np.diff(prices) ** 2))
    monthly_moves = np.sqrt(np.mean((prices[_MONTH:] - prices[:-_MONTH]) ** 2))
    return bool(monthly_moves < _NOISY * np.sqrt(_MONTH) * daily_moves)
