"""Maximum likelihood for one ARMA order, by Levenberg-Marquardt.

Maximising the likelihood is minimising the sum of squares of innovations × D^(1/2n) (Ansley), so Gauss-Newton
applies. The *deviance* here is −2·log L without the terms that all models of a series share: n·log S + log D.
"""

import math

from service.forecasting.numerics.arima.lanes import (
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
from service.forecasting.numerics.arima.layout import MAX_ORDER
from service.forecasting.numerics.arima.likelihood import (
    FIRST_BLOCK,
    NUDGE,
    Filter,
    Order,
    run_filter,
    stride,
)

SLOTS = 2 * MAX_ORDER + 2
"""The residual and every parameter: the side of the largest normal matrix."""
BLOCKS = SLOTS // WIDTH
_MATRIX_SIZE = SLOTS * BLOCKS

_MOST_STEPS = 50
# In deviance. AICc charges 2 for a parameter, so finer gains hardly ever change the choice.
_TOLERANCE = 0.01
# A fit is given up when this many times the gain expected of its next step would not make it the best.
_PATIENCE = 20.0
# The ridge, as a share of S: at first, and at least after a step that failed.
_DAMPING = 0.01
# A ridge so large that its parameter stays where it is.
_HOLD = 1e30
# A step covers at most this share of the way to the edge of the box, until the edge is near. The likelihood
# of a moving average often has a second maximum on the edge, and a long step would pass the inner one.
_APPROACH = 0.8
_NEAR = 0.02


@compiled
def _cross_products(
    left: Buffer[float], right: Buffer[Lanes], length: int, rows: Buffer[Lanes]
) -> None:
    """One 8 × 8 tile of the normal matrix. It is written out so that the sums stay in registers."""
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = spread(0.0)
    for t in range(length):
        row, factors = right[t], skip(left, t * WIDTH)
        s0, s1 = s0 + row * factors[0], s1 + row * factors[1]
        s2, s3 = s2 + row * factors[2], s3 + row * factors[3]
        s4, s5 = s4 + row * factors[4], s5 + row * factors[5]
        s6, s7 = s6 + row * factors[6], s7 + row * factors[7]
    rows[0], rows[BLOCKS], rows[2 * BLOCKS], rows[3 * BLOCKS] = s0, s1, s2, s3
    rows[4 * BLOCKS], rows[5 * BLOCKS], rows[6 * BLOCKS], rows[7 * BLOCKS] = (
        s4,
        s5,
        s6,
        s7,
    )


@compiled
def _normal_matrix(
    work: Filter,
    order: Order,
    parameters: Buffer[float],
    determinants: Lanes,
    matrix: Buffer[Lanes],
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
        growth = (determinants - determinant) * (
            0.5 / (length * NUDGE * determinant)
        ) + unit(-block * WIDTH)
        columns = skip(work.innovations, block * length)
        for t in range(length):
            residual = residuals[t * WIDTH]
            columns[t] = (columns[t] - residual) * (1.0 / NUDGE) + growth * residual
    for row in range(blocks):
        left = skip(residuals, row * length * WIDTH)
        for column in range(blocks):
            right = skip(work.innovations, column * length)
            _cross_products(
                left, right, length, skip(matrix, row * WIDTH * BLOCKS + column)
            )


@compiled
def _solve(
    matrix: Buffer[Lanes], count: int, ridges: Buffer[float], step: Buffer[float]
) -> float:
    """The damped Gauss-Newton step, by Gauss-Jordan elimination. Returns the share of S it should remove."""
    blocks = count // WIDTH + 1
    rows = stack_lanes(_MATRIX_SIZE)
    original, cells = floats_in(matrix), floats_in(rows)
    for i in range(1, count + 1):
        ridge = ridges[i - 1] * original[0]
        for block in range(blocks):
            rows[i * BLOCKS + block] = (
                matrix[i * BLOCKS + block] + unit(i - block * WIDTH) * ridge
            )
    for pivot in range(1, count + 1):
        inverse, pivot_row = (
            1.0 / cells[pivot * SLOTS + pivot],
            skip(rows, pivot * BLOCKS),
        )
        for i in range(1, count + 1):
            if i != pivot:
                factor, row = cells[i * SLOTS + pivot] * inverse, skip(rows, i * BLOCKS)
                for block in range(blocks):
                    row[block] = row[block] - pivot_row[block] * factor
    saving = 0.0
    for i in range(1, count + 1):
        step[i - 1] = move = -cells[i * SLOTS] / cells[i * SLOTS + i]
        saving += move * (ridges[i - 1] * move - original[i] / original[0])
    return saving


@compiled
def _propose(
    matrix: Buffer[Lanes],
    order: Order,
    parameters: Buffer[float],
    damping: float,
    trial: Buffer[float],
) -> float:
    """Puts the next point to try in `trial`, and returns the share of S that it should remove.

    A parameter on the edge of the box is held there while the step would take it outside.
    """
    partials = order.p + order.q
    count = partials + order.constant
    ridges, step = stack_floats(SLOTS), stack_floats(SLOTS)
    for i in range(count):
        is_pressed = (
            i < partials
            and abs(parameters[i]) == 1.0
            and floats_in(matrix)[i + 1] > 0.0
        )
        ridges[i] = _HOLD if is_pressed else damping
    while True:
        saving = _solve(matrix, count, ridges, step)
        is_feasible = True
        for i in range(partials):
            if abs(parameters[i]) == 1.0 and step[i] < 0.0 and ridges[i] != _HOLD:
                ridges[i], is_feasible = _HOLD, False
        if is_feasible:
            break
    for i in range(partials):
        move = step[i] * stride(parameters[i])
        room = 1.0 - parameters[i] * math.copysign(1.0, move)
        if room > _NEAR:
            move = math.copysign(min(abs(move), _APPROACH * room), move)
        trial[i] = min(1.0, max(-1.0, parameters[i] + move))
    if order.constant:
        trial[partials] = parameters[partials] + step[partials]
    return saving


@compiled
def estimate(
    work: Filter, order: Order, parameters: Buffer[float], target: float
) -> float:
    """Moves `parameters` to a local optimum and returns its deviance; infinity if it has none.

    It stops short when there is no prospect of getting below `target`.
    """
    count = order.p + order.q + order.constant
    matrix, trial = stack_lanes(_MATRIX_SIZE), stack_floats(SLOTS)
    for i in range(count):
        trial[i] = parameters[i]
    deviance, damping, expected = math.inf, _DAMPING, 0.0
    for attempt in range(_MOST_STEPS):
        squares, determinants = run_filter(work, order, trial, FIRST_BLOCK)
        reached = work.length * math.log(lane(squares, 0)) + math.log(
            lane(determinants, 0)
        )
        if -math.inf < reached < deviance:
            gained, deviance = deviance - reached, reached
            for i in range(count):
                parameters[i] = trial[i]
            if max(gained, 0.1 * expected) < _TOLERANCE:
                break
            damping *= 0.3 if gained > 0.5 * expected else 2.0
            _normal_matrix(work, order, parameters, determinants, matrix)
        elif attempt == 0:
            return math.inf
        else:
            damping = max(damping * 5.0, _DAMPING)
        expected = work.length * _propose(matrix, order, parameters, damping, trial)
        if not expected > _TOLERANCE or deviance - _PATIENCE * expected > target:
            break
    return deviance


@compiled
def is_on_edge(order: Order, parameters: Buffer[float]) -> bool:
    """Whether a root is at the limit, so that the likelihood would rather have it nearer the unit circle."""
    largest = 0.0
    for i in range(order.p + order.q):
        largest = max(largest, abs(parameters[i]))
    return largest == 1.0
