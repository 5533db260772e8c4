"""Why a series' forecast is what it is, and why it moved since the origin before."""

from dataclasses import dataclass
from datetime import date
from itertools import groupby

from sqlalchemy import Connection

from service.store.reports.rows import ViewRow, rows

LAST_PRICE = "last price"


@dataclass(frozen=True)
class Part:
    name: str
    amount: float
    change: float | None
    """Since the origin before. None if that had no forecast for the period."""


@dataclass(frozen=True)
class Reasons:
    """The forecast for one period. It is the sum of its parts."""

    period: date
    parts: list[Part]
    """The last price comes first."""
    previous_origin: date | None

    @property
    def total(self) -> Part:
        changes = [one.change for one in self.parts if one.change is not None]
        amount = sum(one.amount for one in self.parts)
        return Part("forecast", amount, sum(changes) if changes else None)


def reasons(connection: Connection, name: str) -> list[Reasons]:
    """For the nearest period, and the furthest that can be compared with before.

    Both list the same parts in the same order, the largest first.
    """
    query = """
        SELECT * FROM wavecast.forecast_contributions WHERE series = :name
        ORDER BY horizon,
            sum(abs(amount) / sqrt(horizon)) OVER (PARTITION BY part) DESC, part
    """
    by_period = groupby(rows(connection, query, name=name), key=lambda row: row.period)
    every = [_of_period(list(own)) for _, own in by_period]
    every = [one for one in every if one.total.change is not None] or every
    return [every[0], every[-1]] if len(every) > 1 else every


def _of_period(own: list[ViewRow]) -> Reasons:
    first = own[0]
    is_compared = first.previous_amount is not None
    figures = [(LAST_PRICE, first.origin_price, first.previous_price)]
    figures += [(row.part, row.amount, row.previous_amount) for row in own]
    parts = [
        Part(name, now, now - before if is_compared else None)
        for name, now, before in figures
    ]
    return Reasons(first.period, parts, first.previous_origin if is_compared else None)


def earlier_forecast(connection: Connection, name: str) -> dict[date, float]:
    """The last price and the published forecast of the origin before the latest."""
    query = """
        SELECT DISTINCT ON (period) origin, previous_price, period,
            -- The unit may have changed since.
            forecast * coalesce(previous_price / nullif(origin_price, 0), 1) AS forecast
        FROM (
            SELECT previous_origin, previous_price FROM wavecast.forecast_contributions
            WHERE series = :name LIMIT 1) AS latest
        JOIN wavecast.forecasts ON series = :name AND origin = previous_origin
        WHERE model = 'published' AND kind <> 'update'
        ORDER BY period, issue DESC
    """
    found = rows(connection, query, name=name)
    start = {row.origin: row.previous_price for row in found}
    return start | {row.period: row.forecast for row in found}
