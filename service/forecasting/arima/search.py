"""The stepwise search over p, q and the constant (Hyndman and Khandakar, 2008)."""

import math

from service.forecasting.arima.estimation import SLOTS, estimate
from service.forecasting.arima.lanes import Buffer, compiled, stack_floats
from service.forecasting.arima.layout import MAX_ORDER
from service.forecasting.arima.likelihood import Filter, Order

_STARTS = ((2, 2), (0, 0), (1, 0), (0, 1))
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1), (0, 0))
_SIDE = MAX_ORDER + 1
_ORDERS = 2 * _SIDE * _SIDE


@compiled
def penalty(order: Order, length: int) -> float:
    """AICc + 2·log L. The variance counts as a parameter."""
    count = order.p + order.q + order.constant + 1
    return 2.0 * count * length / (length - count - 1) if length > count + 1 else math.inf


@compiled
def search(
    work: Filter, limit: int, constant: int, may_toggle: bool, mean: float, best: Buffer[float]
) -> Order:
    tried, parameters = stack_floats(_ORDERS), stack_floats(SLOTS)
    for i in range(_ORDERS):
        tried[i] = 0.0
    chosen, score = Order(0, 0, constant), math.inf
    best[0] = mean
    position = -5
    while position < len(_MOVES):
        if position < -1:
            p, q = _STARTS[position + 5]
            order = Order(min(p, limit), min(q, limit), constant)
        elif position == -1:
            order = Order(0, 0, 0 if may_toggle else constant)
        else:
            p, q = _MOVES[position]
            toggles = may_toggle and p == 0 and q == 0
            order = Order(chosen.p + p, chosen.q + q, 1 - chosen.constant if toggles else chosen.constant)
        position += 1
        key = (order.p * _SIDE + order.q) * 2 + order.constant
        if min(order.p, order.q) < 0 or max(order.p, order.q) > limit or tried[key]:
            continue
        tried[key] = 1.0
        cost = penalty(order, work.length)
        if cost == math.inf:
            continue
        for i in range(order.p):
            parameters[i] = best[i] if i < chosen.p and position > 0 else 0.0
        for j in range(order.q):
            parameters[order.p + j] = best[chosen.p + j] if j < chosen.q and position > 0 else 0.0
        parameters[order.p + order.q] = mean
        reached = estimate(work, order, parameters, score - cost) + cost
        if reached < score:
            chosen, score = order, reached
            for i in range(order.p + order.q + order.constant):
                best[i] = parameters[i]
            position = min(position, 0)
    return chosen
