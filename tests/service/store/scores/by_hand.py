"""Scores worked out in Python, from the views `forecasts` and `prices` alone."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True, order=True)
class Scored:
    model: str
    horizon: int
    period: date
    origin: date
    kind: str
    forecast: float
    actual: float
    error: float
    naive_error: float
    inside_80: bool
    inside_95: bool


def scored_by_hand(service, name, factor=1):
    """Each first issue's errors. `factor` converts the forecasts to today's unit."""
    prices = service.query("SELECT period, value FROM prices WHERE series = %s", name)
    actuals = dict(prices)
    issued = service.query(
        "SELECT * FROM forecasts WHERE series = %s AND issue = 1", name
    )
    return sorted(
        Scored(
            model=row.model,
            horizon=row.horizon,
            period=row.period,
            origin=row.origin,
            kind=row.kind,
            forecast=factor * row.forecast,
            actual=actual,
            error=actual - factor * row.forecast,
            naive_error=actual - factor * row.origin_price,
            inside_80=factor * row.lower_80 <= actual <= factor * row.upper_80,
            inside_95=factor * row.lower_95 <= actual <= factor * row.upper_95,
        )
        for row in issued
        if (actual := actuals.get(row.period)) is not None
    )


def grouped(errors, *fields):
    groups = defaultdict(list)
    for one in errors:
        groups[tuple(getattr(one, field) for field in fields)].append(one)
    return groups


def total(errors, field):
    """The sum of the field's absolute values."""
    return sum(abs(getattr(one, field)) for one in errors)


def mean(errors, field):
    return total(errors, field) / len(errors)
