"""The exact Gaussian likelihood of an ARMA model, for eight parameter vectors at once.

    y[t] − μ = Σ φ[i]·(y[t−1−i] − μ) + e[t] + Σ θ[j]·e[t−1−j]

A parameter vector holds p partial autocorrelations for φ, q for −θ, and μ if the model has one. A polynomial
has no root inside the unit circle exactly when its partial autocorrelations lie within ±1 (Barndorff-Nielsen
and Schou). Its roots are then multiplied by 1.01, so the box ±1 holds the admissible models and no others.

Lanes are numbered through consecutive blocks. Lane 0 has the parameters as given, and lane i + 1 has
parameter i nudged, so one pass over the series gives the likelihood and seven derivatives.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from service.forecasting.numerics.arima.lanes import (
    WIDTH,
    Buffer,
    Lanes,
    compiled,
    lane,
    skip,
    spread,
    square_root,
    stack_lanes,
    unit,
)
from service.forecasting.numerics.arima.layout import MAX_ORDER

# The finite-difference step, in the standardised mean or in `stride`s. Smooth series lose half their digits
# in the recursions, so it is larger than the textbook 1e-8.
NUDGE = 1e-5
# Hyndman and Khandakar's limit on the roots, with a little to spare for rounding.
_SMALLEST_ROOT = 1.010001
# What is left of a stride at the edge of the box.
_EDGE_STRIDE = 0.02
# The recursions take the series' variance down to that of its shocks by subtraction. If it starts more than
# this many times larger, too few digits are left, and the likelihood is NaN rather than wrong.
_LARGEST_VARIANCE = 1e11

# Not a literal 0, for which numba would compile a second copy of the filter.
FIRST_BLOCK = cast(int, np.int64(0))
STATE_SIZE = MAX_ORDER + 1
_LAGS = 2 * MAX_ORDER + 1


class Order(NamedTuple):
    p: int
    q: int
    constant: int
    """1 if the model has a mean, else 0."""


class Filter(NamedTuple):
    """A standardised, differenced series, and what the latest pass over it left behind."""

    series: Buffer[float]
    length: int
    innovations: Buffer[Lanes]
    """One-step errors ÷ their relative standard deviations: `length` for each block."""
    ar: Buffer[Lanes]
    ma: Buffer[Lanes]
    """−θ."""
    state: Buffer[Lanes]
    """What the series so far contributes to each coming value, with μ taken off."""


@compiled
def stride(partial: float) -> float:
    """The unit in which a partial autocorrelation moves: towards zero, and shorter near ±1, where it tells."""
    return -math.copysign(1.0 + _EDGE_STRIDE - partial * partial, partial)


@compiled
def _raise_order(coefficients: Buffer[Lanes], order: int, partial: Lanes) -> None:
    """One step of the Durbin-Levinson recursion, in place."""
    for i in range((order + 1) // 2):
        low, high = coefficients[i], coefficients[order - 1 - i]
        coefficients[i] = low - partial * high
        coefficients[order - 1 - i] = high - partial * low
    coefficients[order] = partial


@compiled
def _set_coefficients(
    coefficients: Buffer[Lanes], order: int, partials: Buffer[float], first_lane: int
) -> None:
    for k in range(order):
        _raise_order(
            coefficients,
            k,
            unit(first_lane + k) * (NUDGE * stride(partials[k])) + partials[k],
        )
    shrinkage = 1.0
    for k in range(order):
        shrinkage *= 1.0 / _SMALLEST_ROOT
        coefficients[k] = coefficients[k] * shrinkage


@compiled
def _autocovariances(work: Filter, order: Order, result: Buffer[Lanes]) -> None:
    """The autocovariances at lags 0..max(p, q), for shocks of unit variance.

    They are those of the pure autoregression, by Durbin-Levinson down and up again, convolved with those of
    the pure moving average.
    """
    p, q, ma = order.p, order.q, work.ma
    size = max(p, q)
    ar, correlations = stack_lanes(MAX_ORDER), stack_lanes(_LAGS)
    for i in range(p):
        ar[i] = work.ar[i]
    for k in range(p - 1, 0, -1):
        partial = ar[k]
        scale = 1.0 / (1.0 - partial * partial)
        for i in range((k + 1) // 2):
            low, high = ar[i], ar[k - 1 - i]
            ar[i], ar[k - 1 - i] = (
                (low + partial * high) * scale,
                (high + partial * low) * scale,
            )

    correlations[0] = unexplained = spread(1.0)
    for lag in range(1, size + q + 1):
        total = spread(0.0)
        for i in range(min(lag - 1, p)):
            total = total + ar[i] * correlations[lag - 1 - i]
        if lag <= p:
            partial = ar[lag - 1]
            total = total + partial * unexplained
            unexplained = unexplained * (1.0 - partial * partial)
            _raise_order(ar, lag - 1, partial)
        correlations[lag] = total

    variance = 1.0 / unexplained
    weight = spread(1.0)
    for j in range(q):
        weight = weight + ma[j] * ma[j]
    for lag in range(size + 1):
        result[lag] = weight * variance * correlations[lag]
    for shift in range(1, q + 1):
        weight = 0.0 - ma[shift - 1]
        for j in range(q - shift):
            weight = weight + ma[j] * ma[j + shift]
        weight = weight * variance
        for lag in range(size + 1):
            result[lag] = result[lag] + weight * (
                correlations[lag + shift] + correlations[abs(lag - shift)]
            )


@compiled
def run_filter(
    work: Filter, order: Order, parameters: Buffer[float], block: int
) -> tuple[Lanes, Lanes]:
    """Fills one block of innovations. Returns their sum of squares S and the covariance determinant D.

    With the variance concentrated out, −2·log L = n·log(2π·S/n) + n + log D. The Kalman filter's gain comes
    from the Chandrasekhar recursions (Morf, Sidhu and Kailath; Mélard), which need no covariance matrix.
    """
    first_lane = 1 - block * WIDTH
    size = max(order.p, order.q)
    autocovariances = stack_lanes(STATE_SIZE)
    _set_coefficients(work.ar, order.p, parameters, first_lane)
    _set_coefficients(work.ma, order.q, skip(parameters, order.p), first_lane + order.p)
    for i in range(order.p, size):
        work.ar[i] = spread(0.0)
    _autocovariances(work, order, autocovariances)
    mean = spread(0.0)
    if order.constant:
        mean = (
            unit(first_lane + order.p + order.q) * NUDGE + parameters[order.p + order.q]
        )

    ar, state = work.ar, work.state
    gain, change = stack_lanes(STATE_SIZE), stack_lanes(STATE_SIZE)
    variance = autocovariances[0]
    if not 0.0 < lane(variance, 0) < _LARGEST_VARIANCE:
        variance = spread(math.nan)
    for i in range(size):
        total = autocovariances[i + 1]
        for j in range(i):
            total = total - ar[j] * autocovariances[i - j]
        change[i] = total
        gain[i] = total - ar[i] * variance
        state[i] = spread(0.0)
    change[size] = state[size] = spread(0.0)

    innovations = skip(work.innovations, block * work.length)
    squares, determinant = spread(0.0), spread(1.0)
    for t in range(work.length):
        value = work.series[t] - mean
        error = value - state[0]
        precision = 1.0 / variance
        weighted = error * precision
        innovations[t] = innovation = error * square_root(precision)
        squares = squares + innovation * innovation
        determinant = determinant * variance
        reflection = change[0] * precision
        variance = variance - reflection * change[0]
        for i in range(size):
            old_gain, next_change = gain[i], change[i + 1]
            state[i] = state[i + 1] + ar[i] * value + old_gain * weighted
            gain[i] = old_gain - reflection * next_change
            change[i] = next_change - reflection * old_gain
    return squares, determinant
