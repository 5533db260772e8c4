"""The exact Gaussian likelihood of an ARMA model, for several parameter vectors at once.

    y[t] − μ = Σ φ[i]·(y[t−1−i] − μ) + e[t] + Σ θ[j]·e[t−1−j]

A parameter vector holds p partial autocorrelations for φ, then q for −θ, then μ if the
model has a mean. A polynomial has no root inside the unit circle exactly when its
partial autocorrelations lie within ±1 (Barndorff-Nielsen and Schou, 1973). The roots
are then multiplied by 1.01, so the bounds ±1 enclose exactly the admissible models.

Lane 0 has the parameters as given. Lane i + 1 adds a finite-difference step to
parameter i. One pass over the series thus gives the likelihood and WIDTH − 1
derivatives. A larger model takes more passes, called blocks, of WIDTH lanes each.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from service.forecasting.numerics.arima.lanes import (
    WIDTH,
    Buffer,
    Lanes,
    broadcast,
    compiled,
    inlined,
    lane,
    one_hot,
    skip,
    square_root,
    stack_lanes,
)
from service.forecasting.numerics.arima.layout import MAX_ORDER

# The finite-difference step. For a partial autocorrelation it is multiplied by
# `step_unit`. It is larger than the textbook 1e-8, because smooth series lose half
# their digits in the recursions.
DIFFERENCE_STEP = 1e-5
# Hyndman and Khandakar's limit on the roots, with a little to spare for rounding.
_SMALLEST_ROOT = 1.010001
# The size of `step_unit` at ±1, where it would otherwise be zero.
_STEP_UNIT_AT_BOUND = 0.02
# The recursions get the innovations' variance from the series' variance by subtraction.
# If the series' is more than this many times larger, too few digits remain. The
# likelihood is then set to NaN, so that a wrong value is never used.
_LARGEST_VARIANCE = 1e11
# The gain has settled when the squares of its changes add up to less than this, far
# below the last digit. That is tested after every so many values.
_SETTLED, _TESTED_EVERY = 1e-24, 8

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
    """A standardised, differenced series, and the results of the last pass over it."""

    series: Buffer[float]
    length: int
    innovations: Buffer[Lanes]
    """One-step errors ÷ their relative standard deviations. Shape (blocks, length)."""
    ar: Buffer[Lanes]
    ma: Buffer[Lanes]
    """−θ."""
    state: Buffer[Lanes]
    """What the series so far contributes to each coming value, not counting μ."""


@compiled
def step_unit(partial: float) -> float:
    """The signed unit of a step in a partial autocorrelation.

    It points towards zero. It shrinks near ±1, where the likelihood is most sensitive.
    """
    return -math.copysign(1.0 + _STEP_UNIT_AT_BOUND - partial * partial, partial)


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
    """Converts partial autocorrelations to coefficients, with the roots × 1.01.

    Partial k gets its finite-difference step in lane `first_lane + k`.
    """
    for k in range(order):
        step = DIFFERENCE_STEP * step_unit(partials[k])
        _raise_order(coefficients, k, one_hot(first_lane + k) * step + partials[k])
    shrinkage = 1.0
    for k in range(order):
        shrinkage *= 1.0 / _SMALLEST_ROOT
        coefficients[k] = coefficients[k] * shrinkage


@compiled
def _autocovariances(work: Filter, order: Order, result: Buffer[Lanes]) -> None:
    """Fills `result` with the autocovariances at lags 0..max(p, q), for var(e) = 1.

    They are the convolution of the AR part's autocovariances with the MA part's.
    """
    p, q, ma = order.p, order.q, work.ma
    size = max(p, q)
    ar, correlations = stack_lanes(MAX_ORDER), stack_lanes(_LAGS)
    for i in range(p):
        ar[i] = work.ar[i]
    # Run Durbin-Levinson backwards, to get the AR part's partial autocorrelations.
    for k in range(p - 1, 0, -1):
        partial = ar[k]
        scale = 1.0 / (1.0 - partial * partial)
        for i in range((k + 1) // 2):
            low, high = ar[i], ar[k - 1 - i]
            ar[i] = (low + partial * high) * scale
            ar[k - 1 - i] = (high + partial * low) * scale

    # Run it forwards again, to get the AR part's autocorrelations.
    correlations[0] = unexplained = broadcast(1.0)
    for lag in range(1, size + q + 1):
        total = broadcast(0.0)
        for i in range(min(lag - 1, p)):
            total = total + ar[i] * correlations[lag - 1 - i]
        if lag <= p:
            partial = ar[lag - 1]
            total = total + partial * unexplained
            unexplained = unexplained * (1.0 - partial * partial)
            _raise_order(ar, lag - 1, partial)
        correlations[lag] = total

    # Convolve. Each `weight` is the MA part's autocovariance at one shift.
    variance = 1.0 / unexplained
    weight = broadcast(1.0)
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


@inlined
def _has_settled(change: Buffer[Lanes], size: int) -> bool:
    squares, total = broadcast(0.0), 0.0
    for i in range(size):
        squares = squares + change[i] * change[i]
    for index in range(WIDTH):
        total += lane(squares, index)
    return total < _SETTLED


@compiled
def _recursions(
    work: Filter,
    size: int,
    mean: Lanes,
    autocovariances: Buffer[Lanes],
    innovations: Buffer[Lanes],
) -> tuple[Lanes, Lanes]:
    """The pass of `run_filter` over the series, with a state of `size` values."""
    ar, state = stack_lanes(STATE_SIZE), stack_lanes(STATE_SIZE)
    gain, change = stack_lanes(STATE_SIZE), stack_lanes(STATE_SIZE)
    variance = autocovariances[0]
    if not 0.0 < lane(variance, 0) < _LARGEST_VARIANCE:
        variance = broadcast(math.nan)
    for i in range(size):
        total = autocovariances[i + 1]
        for j in range(i):
            total = total - work.ar[j] * autocovariances[i - j]
        ar[i], change[i], state[i] = work.ar[i], total, broadcast(0.0)
        gain[i] = total - ar[i] * variance
    change[size] = state[size] = broadcast(0.0)

    squares, determinant, t = broadcast(0.0), broadcast(1.0), 0
    while t < work.length and (t % _TESTED_EVERY or not _has_settled(change, size)):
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
        t += 1

    # From here on the gain and the variance stay as they are.
    precision = 1.0 / variance
    root = square_root(precision)
    for later in range(t, work.length):
        value = work.series[later] - mean
        error = value - state[0]
        weighted = error * precision
        innovations[later] = innovation = error * root
        squares = squares + innovation * innovation
        determinant = determinant * variance
        for i in range(size):
            state[i] = state[i + 1] + ar[i] * value + gain[i] * weighted
    for i in range(size + 1):
        work.state[i] = state[i]
    return squares, determinant


@compiled
def run_filter(
    work: Filter, order: Order, parameters: Buffer[float], block: int
) -> tuple[Lanes, Lanes]:
    """Runs the Kalman filter, and fills one block of `work.innovations`.

    Returns their sum of squares S and the covariance determinant D. With the variance
    concentrated out,

        −2·log L = n·log(2π·S/n) + n + log D

    The gain comes from the Chandrasekhar recursions, which need no covariance matrix
    (Morf, Sidhu and Kailath, 1974; Mélard, 1984).
    """
    first_lane = 1 - block * WIDTH
    size = max(order.p, order.q)
    autocovariances = stack_lanes(STATE_SIZE)
    _set_coefficients(work.ar, order.p, parameters, first_lane)
    _set_coefficients(work.ma, order.q, skip(parameters, order.p), first_lane + order.p)
    for i in range(order.p, size):
        work.ar[i] = broadcast(0.0)
    _autocovariances(work, order, autocovariances)
    mean = broadcast(0.0)
    if order.constant:
        position = order.p + order.q
        mean = one_hot(first_lane + position) * DIFFERENCE_STEP + parameters[position]

    innovations = skip(work.innovations, block * work.length)
    # numba compiles a copy for each literal size, which keeps its state in registers.
    if size == 1:
        return _recursions(work, 1, mean, autocovariances, innovations)
    if size == 2:
        return _recursions(work, 2, mean, autocovariances, innovations)
    if size == 3:
        return _recursions(work, 3, mean, autocovariances, innovations)
    if size == 4:
        return _recursions(work, 4, mean, autocovariances, innovations)
    return _recursions(work, size, mean, autocovariances, innovations)
