"""How often to difference a series: by repeated KPSS tests, as R's `forecast::ndiffs`."""

import math

from service.forecasting.numerics.arima.lanes import Buffer, compiled
from service.forecasting.numerics.arima.layout import AUTOMATIC, MAX_DIFFERENCES

# The 5% point of the statistic for level stationarity (Kwiatkowski, Phillips, Schmidt and Shin, Table 1).
_KPSS_CRITICAL = 0.463
# Variation below this share of the largest value is rounding error, some hundreds of ulps of it.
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
    """Σ (partial sums)² ÷ (n² × long-run variance), with Bartlett weights up to lag ⌊3√n / 13⌋."""
    lags = int(3.0 * math.sqrt(length) / 13.0)
    running = squares = variance = 0.0
    for t in range(length):
        running += series[t] - mean
        squares += running * running
    for lag in range(lags + 1):
        products = 0.0
        for t in range(lag, length):
            products += (series[t] - mean) * (series[t - lag] - mean)
        variance += products * (2.0 * (1.0 - lag / (lags + 1.0)) if lag else 1.0)
    return squares / (length * variance)


@compiled
def difference(
    series: Buffer[float], length: int, wanted: int, ends: Buffer[float]
) -> tuple[int, float, float]:
    """Differences in place, `wanted` times or until KPSS accepts. The values must lie within ±1.

    Returns d, and the mean and standard deviation of the `length` − d values left; the deviation is zero if
    they are constant. `ends[k]` receives the last value of the k-th differences, for k < d.
    """
    d = 0
    while True:
        left = length - d
        mean, deviation = mean_and_deviation(series, left)
        if deviation <= _ROUNDING:
            deviation = 0.0
        if d in (wanted, MAX_DIFFERENCES):
            return d, mean, deviation
        if wanted == AUTOMATIC and (
            deviation == 0.0 or _kpss(series, left, mean) <= _KPSS_CRITICAL
        ):
            return d, mean, deviation
        ends[d] = series[left - 1]
        for t in range(left - 1):
            series[t] = series[t + 1] - series[t]
        d += 1
