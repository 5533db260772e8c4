"""The stepwise search over p, q and the constant (Hyndman and Khandakar, 2008).

Like R, it rejects a model whose likelihood peaks with a root of modulus below 1.01. On
a very smooth series, that can reject every neighbour of a model that fits badly. R
escapes only when its optimiser happens to stop short of the peak. This search has two
deliberate escapes, used only if the residuals are strongly autocorrelated:

- It tries p + 2, skipping one AR order.
- At d = 2, it searches again and accepts roots at the limit.
"""

import math
from typing import NamedTuple

from service.forecasting.numerics.arima.estimation import SLOTS, estimate, is_on_bound
from service.forecasting.numerics.arima.lanes import (
    Buffer,
    compiled,
    lane,
    stack_floats,
)
from service.forecasting.numerics.arima.layout import MAX_ORDER
from service.forecasting.numerics.arima.likelihood import (
    FIRST_BLOCK,
    Filter,
    Order,
    run_filter,
)

# R's starting models as (p, q), and its moves from the best model so far as changes to
# (p, q), both in R's order. The last entry of each toggles the constant.
_STARTS = ((2, 2), (0, 0), (1, 0), (0, 1), (0, 0))
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1), (0, 0))
_SKIP_ORDER = (2, 0)
_PLAN = (*_STARTS, *_MOVES, _SKIP_ORDER)
_FIRST_MOVE = len(_STARTS)
_SIDE = MAX_ORDER + 1
_ORDERS = 2 * _SIDE * _SIDE

# Each escape is used if the residuals' lag-1 autocorrelation reaches its threshold. On
# prices that autocorrelation is close to zero.
_SKIP_CORRELATION = 0.9
_BOUND_CORRELATION = 0.5


class Space(NamedTuple):
    """The models to search among."""

    max_order: int
    """The largest p or q."""
    constant: int
    """1 if the first models have a constant, else 0."""
    may_drop_constant: bool
    is_last_difference: bool
    """True if the series may not be differenced again."""
    mean: float
    """The starting value for the constant."""


@compiled
def aicc_penalty(order: Order, length: int) -> float:
    """The AICc penalty 2kn / (n − k − 1). The k parameters include the variance."""
    count = order.p + order.q + order.constant + 1
    if length <= count + 1:
        return math.inf
    return 2.0 * count * length / (length - count - 1)


@compiled
def _candidate(space: Space, chosen: Order, position: int) -> Order:
    """The order at `position` in the plan, given the best one so far."""
    p, q = _PLAN[position]
    if position < _FIRST_MOVE:
        drops = space.may_drop_constant and position == _FIRST_MOVE - 1
        constant = 0 if drops else space.constant
        return Order(min(p, space.max_order), min(q, space.max_order), constant)
    toggles = space.may_drop_constant and p == 0 and q == 0
    constant = 1 - chosen.constant if toggles else chosen.constant
    return Order(chosen.p + p, chosen.q + q, constant)


@compiled
def _residual_correlation(
    work: Filter, order: Order, parameters: Buffer[float]
) -> float:
    """The lag-1 autocorrelation of the model's residuals."""
    squares = lane(run_filter(work, order, parameters, FIRST_BLOCK)[0], 0)
    products = 0.0
    for t in range(1, work.length):
        products += lane(work.innovations[t] * work.innovations[t - 1], 0)
    return products / squares


@compiled
def _descend(
    work: Filter, space: Space, allows_bound: bool, best: Buffer[float]
) -> Order:
    """Moves to the first neighbour with a lower AICc, until there is none.

    Returns the order, and puts its parameters in `best`.
    """
    tried, parameters = stack_floats(_ORDERS), stack_floats(SLOTS)
    for i in range(_ORDERS):
        tried[i] = 0.0
    chosen, score = Order(0, 0, space.constant), math.inf
    best[0] = space.mean
    position = 0
    while position < len(_PLAN):
        if position == len(_PLAN) - 1 and (
            space.is_last_difference
            or _residual_correlation(work, chosen, best) < _SKIP_CORRELATION
        ):
            break
        order = _candidate(space, chosen, position)
        is_move = position >= _FIRST_MOVE
        position += 1
        key = (order.p * _SIDE + order.q) * 2 + order.constant
        if (
            min(order.p, order.q) < 0
            or max(order.p, order.q) > space.max_order
            or tried[key]
        ):
            continue
        tried[key] = 1.0
        cost = aicc_penalty(order, work.length)
        if cost == math.inf:
            continue
        # Start from the best model so far. Added partial autocorrelations are zero, so
        # a larger model starts with the same likelihood.
        for i in range(order.p):
            parameters[i] = best[i] if is_move and i < chosen.p else 0.0
        for j in range(order.q):
            parameters[order.p + j] = (
                best[chosen.p + j] if is_move and j < chosen.q else 0.0
            )
        parameters[order.p + order.q] = space.mean
        reached = estimate(work, order, parameters, score - cost) + cost
        if reached < score and (allows_bound or not is_on_bound(order, parameters)):
            chosen, score = order, reached
            for i in range(order.p + order.q + order.constant):
                best[i] = parameters[i]
            position = min(position, _FIRST_MOVE)
    return chosen


@compiled
def search(work: Filter, space: Space, best: Buffer[float]) -> Order:
    """Returns the chosen order, and puts its parameters in `best`."""
    for allows_bound in (False, True):
        order = _descend(work, space, allows_bound, best)
        if (
            not space.is_last_difference
            or _residual_correlation(work, order, best) < _BOUND_CORRELATION
        ):
            break
    return order
