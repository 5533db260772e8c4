"""Maximum likelihood for one ARMA order, by Levenberg-Marquardt.

Maximising the likelihood is minimising the sum of squares of innovations × D^(1/2n) (Ansley), so Gauss-Newton
applies. The *deviance* here is −2·log L without the terms that all models of a series share: n·log S + log D.
"""

import math

from service.forecasting.arima.lanes import (
    WIDTH,
    Buffer,
    Lanes,
    compiled,
    floats_in,
    lane,
    skip,
    spread,
    stack_floats,
    stack_lanes,
    unit,
)
from service.forecasting.arima.layout import MAX_ORDER
from service.forecasting.arima.likelihood import NUDGE, Filter, Order, run_filter

SLOTS = 2 * MAX_ORDER + 2
"""The residual and every parameter: the side of the largest normal matrix."""
BLOCKS = SLOTS // WIDTH
_MATRIX_SIZE = SLOTS * BLOCKS

_SMALLEST_ROOT = 1.01
_MOST_STEPS = 50
_TOLERANCE = 0.01


@compiled
def _cross_products(left: Buffer[float], right: Buffer[Lanes], length: int, rows: Buffer[Lanes]) -> None:
    """One 8 × 8 tile of the normal matrix. It is written out so that the sums stay in registers."""
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = spread(0.0)
    for t in range(length):
        row, factors = right[t], skip(left, t * WIDTH)
        s0, s1 = s0 + row * factors[0], s1 + row * factors[1]
        s2, s3 = s2 + row * factors[2], s3 + row * factors[3]
        s4, s5 = s4 + row * factors[4], s5 + row * factors[5]
        s6, s7 = s6 + row * factors[6], s7 + row * factors[7]
    rows[0], rows[BLOCKS], rows[2 * BLOCKS], rows[3 * BLOCKS] = s0, s1, s2, s3
    rows[4 * BLOCKS], rows[5 * BLOCKS], rows[6 * BLOCKS], rows[7 * BLOCKS] = s4, s5, s6, s7


@compiled
def _normal_matrix(
    work: Filter, order: Order, parameters: Buffer[float], determinants: Lanes, matrix: Buffer[Lanes]
) -> None:
    """The cross products of [residuals | Jacobian], given that the filter has just run on block 0."""
    length = work.length
    blocks = (order.p + order.q + order.constant) // WIDTH + 1
    determinant = lane(determinants, 0)
    residuals = floats_in(work.innovations)
    for block in range(blocks):
        if block:
            determinants = run_filter(work, order, parameters, block)[1]
        # The derivative of D^(1/2n), relative to its value; lane 0 of block 0 keeps the residual itself.
        growth = (determinants - determinant) * (0.5 / (length * NUDGE * determinant)) + unit(-block * WIDTH)
        columns = skip(work.innovations, block * length)
        for t in range(length):
            residual = residuals[t * WIDTH]
            columns[t] = (columns[t] - residual) * (1.0 / NUDGE) + growth * residual
    for row in range(blocks):
        left = skip(residuals, row * length * WIDTH)
        for column in range(blocks):
            right = skip(work.innovations, column * length)
            _cross_products(left, right, length, skip(matrix, row * WIDTH * BLOCKS + column))


@compiled
def _solve(matrix: Buffer[Lanes], count: int, damping: float, step: Buffer[float]) -> float:
    """The damped Gauss-Newton step, by Gauss-Jordan elimination. Returns the share of S it should remove."""
    blocks = count // WIDTH + 1
    rows = stack_lanes(_MATRIX_SIZE)
    original, cells = floats_in(matrix), floats_in(rows)
    ridge = damping * original[0]
    for i in range(1, count + 1):
        for block in range(blocks):
            rows[i * BLOCKS + block] = matrix[i * BLOCKS + block] + unit(i - block * WIDTH) * ridge
    for pivot in range(1, count + 1):
        inverse = 1.0 / cells[pivot * SLOTS + pivot]
        for i in range(1, count + 1):
            if i != pivot:
                factor = cells[i * SLOTS + pivot] * inverse
                for block in range(blocks):
                    rows[i * BLOCKS + block] = (
                        rows[i * BLOCKS + block] - rows[pivot * BLOCKS + block] * factor
                    )
    saving = 0.0
    for i in range(1, count + 1):
        move = -cells[i * SLOTS] / cells[i * SLOTS + i]
        step[i - 1] = move
        saving += move * (ridge * move - original[i])
    return saving / original[0]


@compiled
def _roots_are_clear(partials: Buffer[float], order: int, radius: float) -> bool:
    """Whether every root of the polynomial lies beyond `radius`, by the Schur-Cohn test."""
    coefficients = stack_floats(MAX_ORDER)
    for k in range(order):
        for i in range((k + 1) // 2):
            low, high = coefficients[i], coefficients[k - 1 - i]
            coefficients[i] = low - partials[k] * high
            coefficients[k - 1 - i] = high - partials[k] * low
        coefficients[k] = partials[k]
    power = 1.0
    for k in range(order):
        power *= radius
        coefficients[k] *= power
    for k in range(order - 1, -1, -1):
        partial = coefficients[k]
        if not abs(partial) < 1.0:
            return False
        scale = 1.0 / (1.0 - partial * partial)
        for i in range((k + 1) // 2):
            low, high = coefficients[i], coefficients[k - 1 - i]
            coefficients[i] = (low + partial * high) * scale
            coefficients[k - 1 - i] = (high + partial * low) * scale
    return True


@compiled
def estimate(work: Filter, order: Order, parameters: Buffer[float], target: float) -> float:
    """Moves `parameters` to a local optimum and returns its deviance, or infinity if it is inadmissible."""
    partials = order.p + order.q
    count = partials + order.constant
    matrix = stack_lanes(_MATRIX_SIZE)
    step, trial = stack_floats(SLOTS), stack_floats(SLOTS)
    for i in range(count):
        trial[i] = parameters[i]
    deviance, damping, expected = math.inf, 0.01, 0.0
    for attempt in range(_MOST_STEPS):
        squares, determinants = run_filter(work, order, trial, attempt * 0)
        reached = work.length * math.log(lane(squares, 0)) + math.log(lane(determinants, 0))
        if reached < deviance:
            gained, deviance = deviance - reached, reached
            for i in range(count):
                parameters[i] = trial[i]
            if gained < _TOLERANCE:
                break
            damping *= 0.3 if gained > 0.5 * expected else 2.0
            _normal_matrix(work, order, parameters, determinants, matrix)
        elif attempt == 0:
            return math.inf
        else:
            damping = max(damping * 5.0, 0.01)
        expected = work.length * _solve(matrix, count, damping, step)
        if not expected > _TOLERANCE:
            break
        for i in range(partials):
            move = step[i] / math.sqrt(1.0 + step[i] * step[i])
            trial[i] = (parameters[i] + move) / (1.0 + parameters[i] * move)
        if order.constant:
            trial[partials] = parameters[partials] + step[partials]
    if _roots_are_clear(parameters, order.p, _SMALLEST_ROOT) and _roots_are_clear(
        skip(parameters, order.p), order.q, _SMALLEST_ROOT
    ):
        return deviance
    return math.inf
