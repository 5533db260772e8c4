"""One automatic ARIMA from end to end, in compiled code: difference, standardise, search, forecast."""

import math

from service.forecasting.arima import layout
from service.forecasting.arima.differencing import difference
from service.forecasting.arima.estimation import SLOTS
from service.forecasting.arima.lanes import (
    Buffer,
    compiled,
    floats_in,
    lane,
    lanes_in,
    stack_floats,
    stack_lanes,
)
from service.forecasting.arima.layout import MAX_DIFFERENCES
from service.forecasting.arima.likelihood import STATE_SIZE, Filter, Order, run_filter
from service.forecasting.arima.search import penalty, search
from service.forecasting.arrays import Floats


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
    work: Filter, order: Order, squares: float, determinant: float, scale: float, report: Buffer[float]
) -> None:
    """Reports the model that the filter has just run, in units `scale` times the standardised ones."""
    length = work.length
    report[layout.P], report[layout.Q], report[layout.HAS_CONSTANT] = order.p, order.q, order.constant
    for i in range(order.p):
        report[layout.AR + i] = lane(work.ar[i], 0)
    for j in range(order.q):
        report[layout.MA + j] = -lane(work.ma[j], 0)
    for t in range(length):
        report[layout.RESIDUALS + t] = lane(work.innovations[t], 0) * scale
    report[layout.VARIANCE] = squares / length * scale * scale
    log_variance = math.log(squares / length) + 2.0 * math.log(scale)
    loglik = -0.5 * (length * (math.log(2.0 * math.pi) + log_variance + 1.0) + math.log(determinant))
    report[layout.LOGLIK] = loglik
    cost = penalty(order, length)
    report[layout.AICC] = cost - 2.0 * loglik if cost < math.inf else cost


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
    """Overwrites `values`, and fills `forecast` and `report`. False if a value is not finite.

    `room` is scratch space for (BLOCKS × len(values) + 1) × WIDTH numbers.
    """
    series, count = floats_in(values), len(values)
    largest = 0.0
    for t in range(count):
        if not math.isfinite(series[t]):
            return False
        largest = max(largest, abs(series[t]))
    # A power of two, so that dividing by it is exact.
    magnitude = math.ldexp(0.5, math.frexp(largest)[1])
    for t in range(count):
        series[t] /= magnitude

    ends, parameters = stack_floats(MAX_DIFFERENCES), stack_floats(SLOTS)
    d, mean, deviation = difference(series, count, wanted, ends)
    length = count - d
    scale = deviation if deviation > 0.0 else 1.0
    constant = 1 if d < MAX_DIFFERENCES else 0
    may_toggle = d == 1 or (d == 0 and zero_mean)
    centre = mean if d == 0 and not may_toggle or constant and deviation == 0.0 else 0.0
    for t in range(length):
        series[t] = (series[t] - centre) / scale

    ar, ma, state = stack_lanes(STATE_SIZE), stack_lanes(STATE_SIZE), stack_lanes(STATE_SIZE)
    work = Filter(series, length, lanes_in(room), ar, ma, state)
    order = Order(0, 0, constant)
    parameters[0] = 0.0
    if deviation > 0.0:
        order = search(
            work, min(max_order, count // 3), constant, may_toggle, (mean - centre) / scale, parameters
        )
    squares, determinants = run_filter(work, order, parameters, count * 0)
    level = centre + scale * parameters[order.p + order.q] if order.constant else 0.0

    facts, future = floats_in(report), floats_in(forecast)
    _describe(work, order, lane(squares, 0), lane(determinants, 0), scale * magnitude, facts)
    facts[layout.D], facts[layout.CONSTANT] = d, level * magnitude
    _extend(work, order, future, len(forecast))
    for step in range(len(forecast)):
        value = level + scale * future[step]
        for k in range(d - 1, -1, -1):
            value += ends[k]
            ends[k] = value
        future[step] = value * magnitude
    return True
