"""The latest outlooks with their quantiles, and how earlier ones have fared."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime

import numpy as np
from sqlalchemy import Connection

from service.forecasting.numerics import quantiles
from service.series.calendars import Frequency
from service.series.spans import Per, span_frequency
from service.store.reports.rows import rows

FEWEST_SPANS = 5
"""Outlooks for one span share its outcome, so fewer spans than this say little."""


@dataclass(frozen=True)
class OutlookRow:
    """A row of the view `outlook`. The fields from `frequency` on are not in it."""

    series: str
    unit: str | None
    origin: date
    per: Per
    label: str
    first_period: date
    last_period: date
    n_periods: int
    n_known: int
    forecast: float
    lower_80: float
    upper_80: float
    lower_95: float
    upper_95: float
    budget: float | None
    chance_above_budget: float | None
    n_beyond_horizon: int
    note: str | None
    previous_forecast: float | None
    kind: str
    issued_at: datetime
    data_through: date
    is_outdated: bool
    is_stale: bool
    is_paused: bool
    frequency: str
    is_provisional: bool
    """True if the series' last price is provisional."""
    has_failing_ranges: bool
    """True while `published` has a `coverage` flag open, even an acknowledged one."""
    is_current: bool
    """True for the first year and the first quarter, which may have known prices."""
    quantiles: tuple[float, ...]
    """At `quantiles.LEVELS`."""

    def interval(self, level: float) -> tuple[float, float]:
        """The central interval that holds `level` percent."""
        if level == 80:
            return self.lower_80, self.upper_80
        if level == 95:
            return self.lower_95, self.upper_95
        known, tail = np.array(self.quantiles), (100 - level) / 200
        lower, upper = (quantiles.quantile_at(known, at) for at in (tail, 1 - tail))
        # The tails are extended as lines, which must not take a price below zero.
        return (max(lower, 0.0) if known[0] > 0 else lower), upper

    def chance_above(self, figure: float) -> float:
        return quantiles.chance_above(np.array(self.quantiles), figure)

    @property
    def is_certain(self) -> bool:
        """True if only one average is possible, so that a chance may be 0 or 1."""
        return self.n_known == self.n_periods

    @property
    def size(self) -> float:
        """A figure to round by. Unlike the forecast, it is large for a wide spread."""
        return max(abs(self.lower_80), abs(self.upper_80), abs(self.forecast))

    @property
    def cautions(self) -> list[str]:
        """A few words that a reader should see beside the figures."""
        cautions = {
            "ranges failing": self.has_failing_ranges,
            "paused": self.is_paused,
            "stale": self.is_stale,
            "outdated": self.is_outdated,
            "update": self.kind == "update",
        }
        return [word for word, holds in cautions.items() if holds]

    @property
    def period_name(self) -> str:
        """What `n_periods` counts, such as "month"."""
        return span_frequency(Frequency(self.frequency)).unit

    @property
    def change(self) -> float | None:
        """Since last month, in the series' unit."""
        previous = self.previous_forecast
        return None if previous is None else self.forecast - previous

    @property
    def relative_change(self) -> float | None:
        """As a share. None unless both figures are above zero."""
        previous = self.previous_forecast
        if previous is None or min(previous, self.forecast) <= 0:
            return None
        return self.forecast / previous - 1


_NAMES = [field.name for field in fields(OutlookRow)]
VIEW_COLUMNS = tuple(_NAMES[: _NAMES.index("frequency")])


@dataclass(frozen=True)
class OutlookScores:
    n: int
    """The number of scored outlooks."""
    n_spans: int
    """The number of different years, or quarters, that they were for."""
    coverage_80: float
    coverage_95: float
    usual_error: float | None
    """The mean of |error| / actual, as a share. None if an actual was not positive."""
    relative_mae: float | None
    """The mean absolute error over naive's. None if naive made no error."""

    @property
    def is_too_early(self) -> bool:
        return self.n_spans < FEWEST_SPANS


@dataclass(frozen=True)
class OutlookTrackRecord:
    """One series' scored outlooks for one `subject`, such as next year."""

    series: str
    per: Per
    is_current: bool
    """True for outlooks of the year or quarter under way, which known prices flatter.

    False for those of the next year, or of the later quarters.
    """
    pooled: OutlookScores
    live: OutlookScores | None
    replayed: OutlookScores | None

    @property
    def subject(self) -> str:
        if self.is_current:
            return f"this {self.per}"
        return "next year" if self.per == "year" else "later quarters"

    @property
    def by_kind(self) -> dict[str, OutlookScores]:
        """Under "live" and "replayed", if there are any such."""
        both = {"live": self.live, "replayed": self.replayed}
        return {kind: scores for kind, scores in both.items() if scores}


def outlooks(
    connection: Connection, names: Sequence[str], per: Per | None = None
) -> list[OutlookRow]:
    """By series name; within a series, the years and then the quarters."""
    query = """
        SELECT o.*, frequency, is_provisional, q.quantiles,
            o.first_period = min(o.first_period) OVER (PARTITION BY series, per)
                AS is_current,
            series IN (
                SELECT series FROM wavecast.drift_flags
                WHERE series = ANY(:names) AND resolved_at IS NULL
                    AND model = 'published' AND detector = 'coverage'
            ) AS has_failing_ranges
        FROM wavecast.outlook o
        JOIN wavecast.series USING (series)
        JOIN (
            SELECT series, per, first_period,
                array_agg(value ORDER BY quantile) AS quantiles
            FROM wavecast.forecast_quantiles
            WHERE series = ANY(:names) AND per = ANY(:pers)
            GROUP BY series, per, first_period) AS q USING (series, per)
        WHERE series = ANY(:names) AND q.first_period = o.first_period
        ORDER BY lower(series), series, per DESC, o.first_period
    """
    pers = [per] if per else ["year", "quarter"]
    found = []
    for row in rows(connection, query, names=list(names), pers=pers):
        columns = row._asdict()
        columns["quantiles"] = tuple(row.quantiles)
        found.append(OutlookRow(**columns))
    return found


def troubles(connection: Connection, names: Sequence[str]) -> dict[str, list[str]]:
    """By series name: which of "flagged", "held" and "failing" hold for it.

    They cast doubt on an outlook, but are not among its own `cautions`.
    """
    query = """
        WITH open AS (
            SELECT series, model, detector FROM wavecast.drift_flags
            WHERE series = ANY(:names) AND resolved_at IS NULL)
        SELECT series,
            series IN (SELECT series FROM open WHERE model IS NOT NULL) AS is_flagged,
            series IN (SELECT series FROM open WHERE detector = 'held') AS is_held,
            series IN (SELECT series FROM wavecast.failures) AS is_failing,
            source IN (SELECT source FROM wavecast.failures) AS is_source_failing
        FROM wavecast.series WHERE series = ANY(:names)
    """
    found = {}
    for row in rows(connection, query, names=list(names)):
        states = {
            "flagged": row.is_flagged,
            "held": row.is_held,
            # A held load is also a failure of its source.
            "failing": row.is_failing or (row.is_source_failing and not row.is_held),
        }
        found[row.series] = [word for word, holds in states.items() if holds]
    return found


def by_series(found: Sequence[OutlookRow]) -> dict[str, list[OutlookRow]]:
    grouped: dict[str, list[OutlookRow]] = {}
    for row in found:
        grouped.setdefault(row.series, []).append(row)
    return grouped


def outlook_track_records(
    connection: Connection, names: Sequence[str]
) -> list[OutlookTrackRecord]:
    """By series name: this year, next year, this quarter, later quarters.

    A subject of which nothing has been scored is left out.
    """
    query = """
        SELECT series, per, is_current, kind,
            count(*), count(DISTINCT first_period),
            avg(CAST(CAST(inside_80 AS integer) AS double precision)),
            avg(CAST(CAST(inside_95 AS integer) AS double precision)),
            CASE WHEN min(actual) > 0 THEN avg(abs(error) / nullif(actual, 0)) END,
            sum(abs(error)) / nullif(sum(abs(naive_error)), 0)
        FROM (
            SELECT *, first_period = min(first_period)
                OVER (PARTITION BY series, origin, issue, kind, per) AS is_current
            FROM wavecast.outlook_history WHERE series = ANY(:names)) AS issued
        WHERE is_scored AND actual IS NOT NULL
        GROUP BY series, per, is_current, ROLLUP (kind)
        ORDER BY lower(series), series, per DESC, is_current DESC
    """
    found: dict[tuple[str, Per, bool], dict[str | None, OutlookScores]] = {}
    for row in rows(connection, query, names=list(names)):
        series, per, is_current, kind, *scores = list(row)
        found.setdefault((series, per, is_current), {})[kind] = OutlookScores(*scores)
    return [
        OutlookTrackRecord(
            *key,
            pooled=by_kind[None],
            live=by_kind.get("live"),
            replayed=by_kind.get("replay"),
        )
        for key, by_kind in found.items()
    ]
