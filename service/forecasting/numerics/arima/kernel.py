"""One automatic ARIMA from end to end, in compiled code: difference, standardise, search, forecast."""

import math

import numpy as np

from service.forecasting.numerics.arima import layout
from service.forecasting.numerics.arima.differencing import difference
from service.forecasting.numerics.arima.estimation import BLOCKS, SLOTS
from service.forecasting.numerics.arima.lanes import (
    WIDTH,
    Buffer,
    compiled,
    floats_in,
    lane,
    lanes_in,
    skip,
    stack_floats,
    stack_lanes,
)
from service.forecasting.numerics.arima.layout import MAX_DIFFERENCES
from service.forecasting.numerics.arima.likelihood import (
    FIRST_BLOCK,
    STATE_SIZE,
    Filter,
    Order,
    run_filter,
)
from service.forecasting.numerics.arima.search import Space, penalty, search
from service.series.arrays import Floats

# The search sees the standardised series rounded to a millionth. A smooth series has many models of nearly
# equal likelihood, and otherwise the last bits of the input, which change with its unit, choose among them.
_GRID = 2.0**-20
# R's limit on p and q for a short series.
_VALUES_PER_ORDER = 3


@compiled
def _extend(work: Filter, order: Order, forecast: Buffer[float], horizon: int) -> None:
    """Runs the filter's last state forward with no further shocks."""
    size = max(order.p, order.q)
    state = work.state
    for step in range(horizon):
        value = state[0]
        forecast[step] = lane(value, 0)
        for i in range(size):
            state[i] = state[i + 1] + work.ar[i] * value


@compiled
def _describe(
    work: Filter,
    order: Order,
    squares: float,
    determinant: float,
    scale: float,
    report: Buffer[float],
) -> None:
    """Reports the model that the filter has just run, in units `scale` times the standardised ones."""
    length = work.length
    report[layout.P], report[layout.Q], report[layout.HAS_CONSTANT] = (
        order.p,
        order.q,
        order.constant,
    )
    for i in range(order.p):
        report[layout.AR + i] = lane(work.ar[i], 0)
    for j in range(order.q):
        report[layout.MA + j] = -lane(work.ma[j], 0)
    for t in range(length):
        report[layout.RESIDUALS + t] = lane(work.innovations[t], 0) * scale
    report[layout.VARIANCE] = squares / length * scale * scale
    log_variance = math.log(squares / length) + 2.0 * math.log(scale)
    loglik = -0.5 * (
        length * (math.log(2.0 * math.pi) + log_variance + 1.0) + math.log(determinant)
    )
    report[layout.LOGLIK] = loglik
    cost = penalty(order, length)
    report[layout.AICC] = cost - 2.0 * loglik if cost < math.inf else cost


@compiled
def _on_grid(value: float) -> float:
    return float(np.rint(value / _GRID)) * _GRID


@compiled
def _search_rounded(
    work: Filter, space: Space, rounded: Buffer[float], parameters: Buffer[float]
) -> Order:
    for t in range(work.length):
        rounded[t] = _on_grid(work.series[t])
    return search(
        Filter(rounded, work.length, work.innovations, work.ar, work.ma, work.state),
        space,
        parameters,
    )


@compiled
def _normalise(series: Buffer[float], count: int) -> float:
    """Divides by a power of two, which is exact, so that no square overflows or vanishes. Returns it."""
    largest = 0.0
    for t in range(count):
        if not math.isfinite(series[t]):
            return math.nan
        largest = max(largest, abs(series[t]))
    magnitude = math.ldexp(0.5, math.frexp(largest)[1])
    for t in range(count):
        series[t] /= magnitude
    return magnitude


@compiled
def room_needed(count: int) -> int:
    """Scratch space for a series: its rounded copy, every block's innovations, and slack to align them."""
    return count + (BLOCKS * count + 1) * WIDTH


@compiled
def fit_and_forecast(
    values: Floats,
    max_order: int,
    wanted: int,
    zero_mean: bool,
    forecast: Floats,
    report: Floats,
    room: Floats,
) -> bool:
    """Overwrites `values`, and fills `forecast` and `report`. False if a value is not finite."""
    series, count = floats_in(values), len(values)
    magnitude = _normalise(series, count)
    if math.isnan(magnitude):
        return False
    ends = stack_floats(MAX_DIFFERENCES)
    d, mean, deviation = difference(series, count, wanted, ends)
    length = count - d

    # Differences that never vary are continued as they are, even second ones.
    is_flat = deviation == 0.0
    constant = 1 if d < MAX_DIFFERENCES or is_flat else 0
    can_judge = penalty(Order(0, 0, constant), length) < math.inf
    may_drop = d == 1 or (d == 0 and zero_mean and can_judge)
    centre = mean if constant and (is_flat or not may_drop) else 0.0
    scale = 1.0 if is_flat else deviation
    for t in range(length):
        series[t] = 0.0 if is_flat else (series[t] - centre) / scale

    ar, ma, state = (
        stack_lanes(STATE_SIZE),
        stack_lanes(STATE_SIZE),
        stack_lanes(STATE_SIZE),
    )
    work = Filter(series, length, lanes_in(skip(floats_in(room), count)), ar, ma, state)
    order, parameters = Order(0, 0, constant), stack_floats(SLOTS)
    parameters[0] = 0.0
    if not is_flat:
        limit = min(max_order, count // _VALUES_PER_ORDER)
        space = Space(
            limit,
            constant,
            may_drop,
            d == MAX_DIFFERENCES,
            _on_grid((mean - centre) / scale),
        )
        order = _search_rounded(work, space, floats_in(room), parameters)
    squares, determinants = run_filter(work, order, parameters, FIRST_BLOCK)
    level = centre + scale * parameters[order.p + order.q] if order.constant else 0.0

    facts, future = floats_in(report), floats_in(forecast)
    _describe(
        work, order, lane(squares, 0), lane(determinants, 0), scale * magnitude, facts
    )
    facts[layout.D], facts[layout.CONSTANT] = d, level * magnitude
    _extend(work, order, future, len(forecast))
    for step in range(len(forecast)):
        value = level + scale * future[step]
        for k in range(d - 1, -1, -1):
            value += ends[k]
            ends[k] = value
        future[step] = value * magnitude
    return True
