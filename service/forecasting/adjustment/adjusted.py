"""A history without its outliers and patterns, and the way back to its prices.

Statistical agencies prepare a series for ARIMA in the same way. All is found from the
history alone, so it looks no further ahead than a model does.
"""

from dataclasses import dataclass, replace

import numpy as np

from service.forecasting.adjustment.outliers import bridged, find_outliers
from service.forecasting.adjustment.pattern import Pattern
from service.forecasting.adjustment.scale import moves_by_amounts
from service.forecasting.adjustment.steps import scheduled_steps
from service.forecasting.adjustment.trend import steady_trend
from service.forecasting.adjustment.weekdays import weekday_pattern
from service.series.arrays import Days, Floats
from service.series.history import History

# Patterns are looked for in this many of the latest prices: more than any default model
# uses. Where there is one, the adjusted history is no longer.
_LONGEST = 1200
# An old price that is not positive is left out if this many have been positive since.
_POSITIVE_RUN = 100


@dataclass(frozen=True, eq=False)
class Adjusted:
    history: History
    """In price units, and with the same last price. The original, if nothing was found."""
    outliers: Days
    patterns: tuple[Pattern, ...] = ()
    is_log: bool = False
    """True if the patterns are in logarithms, and so multiply the price."""

    def restored(self, forecasts: Floats) -> Floats:
        """Forecasts of `history`, with the patterns put back."""
        if not self.patterns:
            return forecasts
        change = sum(pattern.coming for pattern in self.patterns)
        return forecasts * np.exp(change) if self.is_log else forecasts + change

    def taken_out(self, forecasts: Floats) -> Floats:
        """The reverse of `restored`."""
        if not self.patterns:
            return forecasts
        change = sum(pattern.coming for pattern in self.patterns)
        return forecasts / np.exp(change) if self.is_log else forecasts - change


def adjusted(history: History, horizon: int) -> Adjusted:
    return history.shared(("adjusted", horizon), lambda: _adjusted(history, horizon))


def without_outliers(history: History) -> History:
    """Each outlier becomes a filled period, on the line between its neighbours."""

    def clean() -> History:
        is_outlier = find_outliers(history.periods, history.values, history.calendar)
        if not is_outlier.any():
            return history
        values = bridged(history.values, is_outlier)
        return replace(history, values=values, filled=history.filled | is_outlier)

    return history.shared("without outliers", clean)


def _adjusted(original: History, horizon: int) -> Adjusted:
    history = without_outliers(original)
    outliers = history.periods[history.values != original.values]
    if moves_by_amounts(history.values):
        history = replace(history, allows_logs=False)
    rest = history.for_modelling(history.positive_run(_LONGEST, _POSITIVE_RUN))
    patterns = []
    for find in (scheduled_steps, weekday_pattern, steady_trend):
        pattern = find(rest, horizon)
        if pattern:
            patterns.append(pattern)
            rest = replace(rest, values=rest.values - (pattern.past - pattern.past[-1]))
    if not patterns:
        return Adjusted(history, outliers)
    is_log = rest.scale == "log"
    # Rounding makes a price that has only stepped exactly flat.
    size = 1.0 if is_log else np.abs(history.values).max()
    distances = size * np.round((rest.values - rest.values[-1]) / size, 12)
    last = history.values[-1]
    prices = last * np.exp(distances) if is_log else last + distances
    history = replace(rest, values=prices, scale="level", allows_logs=is_log)
    return Adjusted(history, outliers, tuple(patterns), is_log)
