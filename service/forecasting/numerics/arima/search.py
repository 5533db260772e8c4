"""The stepwise search over p, q and the constant (Hyndman and Khandakar, 2008).

R rejects a model whose likelihood peaks with a root within 1.01 of the origin, and so does this search. On a
very smooth series that can be every neighbour of a model that fits badly. R gets out when its optimiser happens
to stop short of the peak. Here there are two deliberate ways out, both taken only when the residuals show the
misfit: a leap over the next AR order, and, at d = 2, a second search that accepts roots at the limit.
"""

import math
from typing import NamedTuple

from service.forecasting.numerics.arima.estimation import SLOTS, estimate, is_on_edge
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

# R's first models as (p, q), and its moves from the best so far as (p, q), in its order. The last of each
# toggles the constant.
_STARTS = ((2, 2), (0, 0), (1, 0), (0, 1), (0, 0))
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1), (0, 0))
_LEAP = (2, 0)
_PLAN = (*_STARTS, *_MOVES, _LEAP)
_FIRST_MOVE = len(_STARTS)
_SIDE = MAX_ORDER + 1
_ORDERS = 2 * _SIDE * _SIDE

# The lag-1 correlation of the residuals at which each way out is taken. On prices it is close to zero.
_LEAP_CORRELATION = 0.9
_EDGE_CORRELATION = 0.5


class Space(NamedTuple):
    """The models to search among."""

    limit: int
    """The largest p or q."""
    constant: int
    """1 if the first models have a constant, else 0."""
    may_drop_constant: bool
    is_last_difference: bool
    """True if the series may not be differenced again."""
    mean: float
    """Where the estimate of the constant starts."""


@compiled
def penalty(order: Order, length: int) -> float:
    """AICc + 2·log L. The variance counts as a parameter."""
    count = order.p + order.q + order.constant + 1
    return (
        2.0 * count * length / (length - count - 1) if length > count + 1 else math.inf
    )


@compiled
def _candidate(space: Space, chosen: Order, position: int) -> Order:
    p, q = _PLAN[position]
    if position < _FIRST_MOVE:
        drops = space.may_drop_constant and position == _FIRST_MOVE - 1
        return Order(
            min(p, space.limit), min(q, space.limit), 0 if drops else space.constant
        )
    toggles = space.may_drop_constant and p == 0 and q == 0
    return Order(
        chosen.p + p, chosen.q + q, 1 - chosen.constant if toggles else chosen.constant
    )


@compiled
def _residual_correlation(
    work: Filter, order: Order, parameters: Buffer[float]
) -> float:
    squares = lane(run_filter(work, order, parameters, FIRST_BLOCK)[0], 0)
    products = 0.0
    for t in range(1, work.length):
        products += lane(work.innovations[t] * work.innovations[t - 1], 0)
    return products / squares


@compiled
def _descend(
    work: Filter, space: Space, allows_edge: bool, best: Buffer[float]
) -> Order:
    """Moves to the first neighbour with a lower AICc until there is none. `best` receives its parameters."""
    tried, parameters = stack_floats(_ORDERS), stack_floats(SLOTS)
    for i in range(_ORDERS):
        tried[i] = 0.0
    chosen, score = Order(0, 0, space.constant), math.inf
    best[0] = space.mean
    position = 0
    while position < len(_PLAN):
        if position == len(_PLAN) - 1 and (
            space.is_last_difference
            or _residual_correlation(work, chosen, best) < _LEAP_CORRELATION
        ):
            break
        order = _candidate(space, chosen, position)
        is_move = position >= _FIRST_MOVE
        position += 1
        key = (order.p * _SIDE + order.q) * 2 + order.constant
        if (
            min(order.p, order.q) < 0
            or max(order.p, order.q) > space.limit
            or tried[key]
        ):
            continue
        tried[key] = 1.0
        cost = penalty(order, work.length)
        if cost == math.inf:
            continue
        # A partial autocorrelation of zero changes nothing, so a larger model starts as good as the best.
        for i in range(order.p):
            parameters[i] = best[i] if is_move and i < chosen.p else 0.0
        for j in range(order.q):
            parameters[order.p + j] = (
                best[chosen.p + j] if is_move and j < chosen.q else 0.0
            )
        parameters[order.p + order.q] = space.mean
        reached = estimate(work, order, parameters, score - cost) + cost
        if reached < score and (allows_edge or not is_on_edge(order, parameters)):
            chosen, score = order, reached
            for i in range(order.p + order.q + order.constant):
                best[i] = parameters[i]
            position = min(position, _FIRST_MOVE)
    return chosen


@compiled
def search(work: Filter, space: Space, best: Buffer[float]) -> Order:
    """The chosen model. `best` receives its parameters."""
    for allows_edge in (False, True):
        order = _descend(work, space, allows_edge, best)
        if (
            not space.is_last_difference
            or _residual_correlation(work, order, best) < _EDGE_CORRELATION
        ):
            break
    return order
