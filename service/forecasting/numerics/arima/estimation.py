"""Maximum likelihood for one ARMA order, by Levenberg-Marquardt.

S is the innovations' sum of squares and D their covariance determinant, as in
`likelihood.run_filter`. Maximising the likelihood is the same as minimising the sum of
squares of innovations × D^(1/2n) (Ansley, 1979), so Gauss-Newton applies.

The *deviance* is n·log S + log D: −2·log L without the terms that all models of a
series share. The *bounds* are ±1 on each partial autocorrelation.
"""

import math

from service.forecasting.numerics.arima.lanes import (
    WIDTH,
    Buffer,
    Lanes,
    broadcast,
    compiled,
    floats_in,
    lane,
    one_hot,
    skip,
    stack_floats,
    stack_lanes,
)
from service.forecasting.numerics.arima.layout import MAX_ORDER
from service.forecasting.numerics.arima.likelihood import (
    DIFFERENCE_STEP,
    FIRST_BLOCK,
    Filter,
    Order,
    run_filter,
    step_unit,
)

SLOTS = 2 * MAX_ORDER + 2
"""The side of the largest normal matrix: the residual, p + q, and the mean."""
BLOCKS = SLOTS // WIDTH
_MATRIX_SIZE = SLOTS * BLOCKS

_MAX_STEPS = 50
# The search stops at a gain in deviance below this. AICc charges 2 for a parameter, so
# smaller gains hardly ever change the chosen order.
_TOLERANCE = 0.01
# A fit is abandoned if it would miss its target even after gaining this many times what
# its next step is expected to gain.
_PATIENCE = 20.0
# The first ridge, as a share of S. It is also the smallest one after a failed step.
_DAMPING = 0.01
# A ridge so large that its parameter stays where it is.
_FIXING_RIDGE = 1e30
# A step covers at most this share of the distance to a bound, until that distance is
# below _NEAR_BOUND. The likelihood of a moving average often has a second maximum on
# the bound, and a long step would jump over the inner one.
_MAX_SHARE_TO_BOUND = 0.8
_NEAR_BOUND = 0.02


@compiled
def _cross_products(
    left: Buffer[float], right: Buffer[Lanes], length: int, rows: Buffer[Lanes]
) -> None:
    """Four rows of a block of the normal matrix, with the sums in registers."""
    s0 = s1 = s2 = s3 = broadcast(0.0)
    for t in range(length):
        row, factors = right[t], skip(left, t * WIDTH)
        s0, s1 = s0 + row * factors[0], s1 + row * factors[1]
        s2, s3 = s2 + row * factors[2], s3 + row * factors[3]
    rows[0], rows[BLOCKS] = s0, s1
    rows[2 * BLOCKS], rows[3 * BLOCKS] = s2, s3


@compiled
def _normal_matrix(
    work: Filter,
    order: Order,
    parameters: Buffer[float],
    determinants: Lanes,
    matrix: Buffer[Lanes],
) -> None:
    """Fills `matrix`, shape (SLOTS, SLOTS), with XᵀX for X = [residuals | Jacobian].

    The filter must have just run on block 0 with these parameters.
    """
    length, count = work.length, order.p + order.q + order.constant
    blocks = count // WIDTH + 1
    determinant = lane(determinants, 0)
    residuals = floats_in(work.innovations)
    for block in range(blocks):
        if block:
            determinants = run_filter(work, order, parameters, block)[1]
        # The derivative of D^(1/2n), relative to its value.
        per_step = 0.5 / (length * DIFFERENCE_STEP * determinant)
        growth = (determinants - determinant) * per_step
        # Lane 0 of block 0 holds the residual itself, not a derivative.
        growth = growth + one_hot(-block * WIDTH)
        columns = skip(work.innovations, block * length)
        for t in range(length):
            residual = residuals[t * WIDTH]
            columns[t] = (columns[t] - residual) * (
                1.0 / DIFFERENCE_STEP
            ) + growth * residual
    for row in range(0, count + 1, 4):
        left = skip(residuals, row // WIDTH * length * WIDTH + row % WIDTH)
        for block in range(row // WIDTH, blocks):
            right = skip(work.innovations, block * length)
            _cross_products(left, right, length, skip(matrix, row * BLOCKS + block))
    cells = floats_in(matrix)
    for row in range(WIDTH, count + 1):  # The matrix is symmetric.
        for column in range(row - row % WIDTH):
            cells[row * SLOTS + column] = cells[column * SLOTS + row]


@compiled
def _solve(
    matrix: Buffer[Lanes], count: int, ridges: Buffer[float], step: Buffer[float]
) -> float:
    """Solves (JᵀJ + S·diag(ridges))·step = −Jᵀr, by Gauss-Jordan elimination.

    Returns the share of S that the step is expected to remove.
    """
    blocks = count // WIDTH + 1
    rows = stack_lanes(_MATRIX_SIZE)
    original, cells = floats_in(matrix), floats_in(rows)
    for i in range(1, count + 1):
        ridge = ridges[i - 1] * original[0]
        for block in range(blocks):
            rows[i * BLOCKS + block] = (
                matrix[i * BLOCKS + block] + one_hot(i - block * WIDTH) * ridge
            )
    for pivot in range(1, count + 1):
        inverse = 1.0 / cells[pivot * SLOTS + pivot]
        pivot_row = skip(rows, pivot * BLOCKS)
        for i in range(1, count + 1):
            if i != pivot:
                factor = cells[i * SLOTS + pivot] * inverse
                row = skip(rows, i * BLOCKS)
                for block in range(blocks):
                    row[block] = row[block] - pivot_row[block] * factor
    reduction = 0.0
    for i in range(1, count + 1):
        step[i - 1] = move = -cells[i * SLOTS] / cells[i * SLOTS + i]
        reduction += move * (ridges[i - 1] * move - original[i] / original[0])
    return reduction


@compiled
def _propose(
    matrix: Buffer[Lanes],
    order: Order,
    parameters: Buffer[float],
    damping: float,
    trial: Buffer[float],
) -> float:
    """Fills `trial` with the next point. Returns the share of S it should remove.

    A parameter on a bound stays there if the step would take it outside.
    """
    partials = order.p + order.q
    count = partials + order.constant
    ridges, step = stack_floats(SLOTS), stack_floats(SLOTS)
    for i in range(count):
        pushes_outward = (
            i < partials
            and abs(parameters[i]) == 1.0
            and floats_in(matrix)[i + 1] > 0.0
        )
        ridges[i] = _FIXING_RIDGE if pushes_outward else damping
    while True:
        reduction = _solve(matrix, count, ridges, step)
        is_feasible = True
        for i in range(partials):
            if (
                abs(parameters[i]) == 1.0
                and step[i] < 0.0
                and ridges[i] != _FIXING_RIDGE
            ):
                ridges[i], is_feasible = _FIXING_RIDGE, False
        if is_feasible:
            break
    for i in range(partials):
        move = step[i] * step_unit(parameters[i])
        distance = 1.0 - parameters[i] * math.copysign(1.0, move)
        if distance > _NEAR_BOUND:
            move = math.copysign(min(abs(move), _MAX_SHARE_TO_BOUND * distance), move)
        trial[i] = min(1.0, max(-1.0, parameters[i] + move))
    if order.constant:
        trial[partials] = parameters[partials] + step[partials]
    return reduction


@compiled
def estimate(
    work: Filter, order: Order, parameters: Buffer[float], target: float
) -> float:
    """Moves `parameters` to a local optimum, and returns the deviance there.

    Returns infinity if the starting point has no likelihood. Stops early if the
    deviance is unlikely to get below `target`.
    """
    count = order.p + order.q + order.constant
    matrix, trial = stack_lanes(_MATRIX_SIZE), stack_floats(SLOTS)
    for i in range(count):
        trial[i] = parameters[i]
    deviance, damping, expected = math.inf, _DAMPING, 0.0
    for attempt in range(_MAX_STEPS):
        squares, determinants = run_filter(work, order, trial, FIRST_BLOCK)
        log_squares = math.log(lane(squares, 0))
        reached = work.length * log_squares + math.log(lane(determinants, 0))
        if -math.inf < reached < deviance:
            gained, deviance = deviance - reached, reached
            for i in range(count):
                parameters[i] = trial[i]
            if max(gained, 0.1 * expected) < _TOLERANCE:
                break
            # Marquardt's rule: damp less after a step that did about as expected.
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
def is_on_bound(order: Order, parameters: Buffer[float]) -> bool:
    """Whether a parameter is on a bound, which puts a root at the limit of 1.01."""
    largest = 0.0
    for i in range(order.p + order.q):
        largest = max(largest, abs(parameters[i]))
    return largest == 1.0
