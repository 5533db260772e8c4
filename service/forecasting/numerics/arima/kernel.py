"""The compiled automatic ARIMA: difference, standardise, search, and forecast."""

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
from service.forecasting.numerics.arima.search import Space, aicc_penalty, search
from service.series.arrays import Floats

# The search uses the standardised series rounded to about a millionth. A smooth series
# has many models of nearly equal likelihood. Without rounding, the last bits of the
# input would decide among them, and those bits change with the unit.
_GRID = 2.0**-20
# As in R, p and q are at most a third of the number of values.
_VALUES_PER_ORDER = 3


@compiled
def _forecast_differences(
    work: Filter, order: Order, forecast: Buffer[float], horizon: int
) -> None:
    """Fills `forecast` by running the filter's last state on with zero innovations."""
    size = max(order.p, order.q)
    state = work.state
    for step in range(horizon):
        value = state[0]
        forecast[step] = lane(value, 0)
        for i in range(size):
            state[i] = state[i + 1] + work.ar[i] * value


@compiled
def _write_report(
    work: Filter,
    order: Order,
    squares: float,
    determinant: float,
    scale: float,
    report: Buffer[float],
) -> None:
    """Writes the model that the filter has just run into `report`.

    `scale` converts standardised values back to the unit of the series.
    """
    length = work.length
    report[layout.P] = order.p
    report[layout.Q] = order.q
    report[layout.HAS_CONSTANT] = order.constant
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
    cost = aicc_penalty(order, length)
    report[layout.AICC] = cost - 2.0 * loglik if cost < math.inf else cost


@compiled
def _round_to_grid(value: float) -> float:
    return float(np.rint(value / _GRID)) * _GRID


@compiled
def _search_rounded(
    work: Filter, space: Space, rounded: Buffer[float], parameters: Buffer[float]
) -> Order:
    for t in range(work.length):
        rounded[t] = _round_to_grid(work.series[t])
    on_rounded = Filter(
        series=rounded,
        length=work.length,
        innovations=work.innovations,
        ar=work.ar,
        ma=work.ma,
        state=work.state,
    )
    return search(on_rounded, space, parameters)


@compiled
def _normalise(series: Buffer[float], count: int) -> float:
    """Scales `series` to within ±2, so that no square overflows or underflows.

    The divisor is a power of two, so the division is exact. Returns the divisor, or NaN
    if a value is not finite.
    """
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
def scratch_size(count: int) -> int:
    """The floats of scratch space that a series of `count` values needs.

    They hold its rounded copy, every block's innovations, and padding to align those.
    """
    return count + (BLOCKS * count + 1) * WIDTH


@compiled
def fit_and_forecast(
    values: Floats,
    max_order: int,
    fixed_d: int,
    zero_mean: bool,
    forecast: Floats,
    report: Floats,
    scratch: Floats,
) -> bool:
    """Fills `forecast` and `report`. Returns False if a value is not finite.

    `values` has shape (n,) and is overwritten. `forecast` has shape (horizon,),
    `report` (layout.RESIDUALS + n,), and `scratch` (scratch_size(n),).
    """
    series, count = floats_in(values), len(values)
    magnitude = _normalise(series, count)
    if math.isnan(magnitude):
        return False
    last_values = stack_floats(MAX_DIFFERENCES)
    d, mean, deviation = difference(series, count, fixed_d, last_values)
    length = count - d

    # Standardise. Constant differences are simply continued, even at d = 2.
    is_flat = deviation == 0.0
    constant = 1 if d < MAX_DIFFERENCES or is_flat else 0
    has_aicc = aicc_penalty(Order(0, 0, constant), length) < math.inf
    may_drop = d == 1 or (d == 0 and zero_mean and has_aicc)
    centre = mean if constant and (is_flat or not may_drop) else 0.0
    scale = 1.0 if is_flat else deviation
    for t in range(length):
        series[t] = 0.0 if is_flat else (series[t] - centre) / scale

    # Choose the order and estimate its parameters.
    work = Filter(
        series=series,
        length=length,
        innovations=lanes_in(skip(floats_in(scratch), count)),
        ar=stack_lanes(STATE_SIZE),
        ma=stack_lanes(STATE_SIZE),
        state=stack_lanes(STATE_SIZE),
    )
    order, parameters = Order(0, 0, constant), stack_floats(SLOTS)
    parameters[0] = 0.0
    if not is_flat:
        space = Space(
            max_order=min(max_order, count // _VALUES_PER_ORDER),
            constant=constant,
            may_drop_constant=may_drop,
            is_last_difference=d == MAX_DIFFERENCES,
            mean=_round_to_grid((mean - centre) / scale),
        )
        order = _search_rounded(work, space, floats_in(scratch), parameters)
    squares, determinants = run_filter(work, order, parameters, FIRST_BLOCK)
    level = centre + scale * parameters[order.p + order.q] if order.constant else 0.0

    # Report the fit in the unit of the series.
    cells = floats_in(report)
    _write_report(
        work, order, lane(squares, 0), lane(determinants, 0), scale * magnitude, cells
    )
    cells[layout.D] = d
    cells[layout.CONSTANT] = level * magnitude

    # Forecast the differences, then add them up d times.
    future = floats_in(forecast)
    _forecast_differences(work, order, future, len(forecast))
    for step in range(len(forecast)):
        value = level + scale * future[step]
        for k in range(d - 1, -1, -1):
            value += last_values[k]
            last_values[k] = value
        future[step] = value * magnitude
    return True
