"""A series' outside forecasters: how each has fared, and what each says now."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import numpy as np
from sqlalchemy import Connection

from service.forecasting.evaluation.scoreboard import (
    Scoreboard,
    Scored,
    is_comparable,
    scoreboard,
)
from service.series.outside import PER, OutsideForecasts, span_label
from service.store.database.bulk import to_date, to_days
from service.store.reports.rows import ViewRow, rows

_MONTHS_IN = {per: months for months, per in PER.items()}
_MOST_LISTED = 5


@dataclass(frozen=True)
class Coming:
    """One of the newest forecasts, beside wavecast's of that day."""

    label: str
    value: float
    published: float | None


@dataclass(frozen=True, eq=False)
class Forecaster:
    scoreboard: Scoreboard
    newest: OutsideForecasts
    """The last edition."""
    coming: tuple[Coming, ...]
    """A few of those that have no price yet, from the nearest to the furthest."""
    is_curve: bool
    is_comparable: bool
    """False if the last edition seems to be in another unit."""

    @property
    def name(self) -> str:
        return self.scoreboard.forecaster

    @property
    def made_on(self) -> date:
        return to_date(self.newest.made_on[0])

    @property
    def remarks(self) -> list[str]:
        as_curve = (
            f"{self.name} is this series' curve. wavecast's forecasts use it, so their "
            "gain over naive is partly its own."
        )
        remarks = list(self.scoreboard.remarks)
        return [as_curve, *remarks] if self.is_curve else remarks


def forecasters(connection: Connection, name: str) -> list[Forecaster]:
    """Of a month's editions, the one nearest to wavecast's data is scored."""
    query = """
        WITH editions AS (
            SELECT DISTINCT forecaster, made_on, origin, data_through
            FROM wavecast.outside_forecasts WHERE series = :name),
        ranked AS (
            SELECT forecaster, made_on,
                made_on = max(made_on) OVER (PARTITION BY forecaster) AS is_newest,
                1 = row_number() OVER (
                    PARTITION BY forecaster,
                        to_char(coalesce(origin, made_on), 'YYYYMM')
                    ORDER BY made_on - data_through, made_on) AS is_counted
            FROM editions)
        SELECT forecaster, made_on, first_period, per, value, actual, published, naive,
            kind, data_through, is_newest, is_counted,
            (SELECT last_price FROM wavecast.series WHERE series = :name),
            (SELECT value FROM wavecast.series_settings
                WHERE series = :name AND setting = 'curve') AS curve
        FROM wavecast.outside_forecasts JOIN ranked USING (forecaster, made_on)
        WHERE series = :name AND (is_newest OR is_counted)
            -- This spares it from unpacking the other editions.
            AND made_on = ANY(ARRAY(
                SELECT made_on FROM ranked WHERE is_newest OR is_counted))
        ORDER BY forecaster, made_on, first_period
    """
    found = rows(connection, query, name=name)
    return [
        _forecaster(forecaster, list(own))
        for forecaster, own in groupby(found, lambda row: row.forecaster)
    ]


def _forecaster(name: str, found: Sequence[ViewRow]) -> Forecaster:
    board = scoreboard(name, _scored([row for row in found if row.is_counted]))
    last = [row for row in found if row.is_newest]
    newest = _scored(last).theirs
    is_in_unit = not board.is_in_other_unit and is_comparable(
        newest, last[0].last_price
    )
    coming = [
        Coming(
            span_label(row.first_period, _MONTHS_IN[row.per]), row.value, row.published
        )
        for row in last
        if row.actual is None
    ]
    spread = np.linspace(0, len(coming) - 1, min(len(coming), _MOST_LISTED))
    return Forecaster(
        scoreboard=board,
        newest=newest,
        coming=tuple(coming[round(at)] for at in spread),
        is_curve=name == last[0].curve,
        is_comparable=is_in_unit,
    )


def _scored(found: Sequence[ViewRow]) -> Scored:
    values, actual, published, naive = np.array(
        [(row.value, row.actual, row.published, row.naive) for row in found], float
    ).T
    return Scored(
        theirs=OutsideForecasts(
            made_on=to_days(row.made_on for row in found),
            starts=to_days(row.first_period for row in found),
            months=np.array([_MONTHS_IN[row.per] for row in found]),
            values=values,
        ),
        actual=actual,
        published=published,
        naive=naive,
        data_through=np.array([row.data_through for row in found], "datetime64[D]"),
        is_replay=np.array([row.kind == "replay" for row in found]),
    )
