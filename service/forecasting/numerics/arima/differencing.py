"""Chooses the order of differencing by repeated KPSS tests, as R's `ndiffs`."""

import math

from service.forecasting.numerics.arima.lanes import Buffer, compiled
from service.forecasting.numerics.arima.layout import AUTOMATIC, MAX_DIFFERENCES

# The 5% critical value for level stationarity (Kwiatkowski, Phillips, Schmidt and Shin,
# 1992, Table 1).
_KPSS_CRITICAL = 0.463
# A standard deviation below this is rounding error. For values within ±2, it is some
# hundreds of units in the last place.
_ROUNDING = 1e-13


@compiled
def mean_and_deviation(series: Buffer[float], length: int) -> tuple[float, float]:
    offset = squares = 0.0
    for t in range(length):
        offset += series[t] - series[0]
    mean = series[0] + offset / length
    for t in range(length):
        squares += (series[t] - mean) * (series[t] - mean)
    return mean, math.sqrt(squares / length)


@compiled
def _kpss(series: Buffer[float], length: int, mean: float) -> float:
    """The KPSS statistic: Σ (partial sums)² ÷ (n² × long-run variance).

    The long-run variance has Bartlett weights up to lag ⌊3√n / 13⌋, as in R.
    """
    lags = int(3.0 * math.sqrt(length) / 13.0)
    running = squares = variance = 0.0
    for t in range(length):
        running += series[t] - mean
        squares += running * running
    for lag in range(lags + 1):
        products = 0.0
        for t in range(lag, length):
            products += (series[t] - mean) * (series[t - lag] - mean)
        weight = 2.0 * (1.0 - lag / (lags + 1.0)) if lag else 1.0
        variance += products * weight
    return squares / (length * variance)


@compiled
def difference(
    series: Buffer[float], length: int, fixed_d: int, last_values: Buffer[float]
) -> tuple[int, float, float]:
    """Differences `series` in place. Its values must be scaled to about ±1.

    It differences `fixed_d` times or, if that is AUTOMATIC, until KPSS no longer
    rejects stationarity. For each k < d, `last_values[k]` receives the last value of
    the k-th differences.

    Returns d, and the mean and standard deviation of the `length` − d differences. The
    deviation is zero if they are constant.
    """
    d = 0
    while True:
        left = length - d
        mean, deviation = mean_and_deviation(series, left)
        if deviation <= _ROUNDING:
            deviation = 0.0
        if d in (fixed_d, MAX_DIFFERENCES):
            return d, mean, deviation
        if fixed_d == AUTOMATIC and (
            deviation == 0.0 or _kpss(series, left, mean) <= _KPSS_CRITICAL
        ):
            return d, mean, deviation
        last_values[d] = series[left - 1]
        for t in range(left - 1):
            series[t] = series[t + 1] - series[t]
        d += 1
