"""How series stand: their health, their next forecast, and their record against naive."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from sqlalchemy import Connection, text

from service.forecasting.models.spec import PUBLISHED
from service.forecasting.verdict import Verdict, judge
from service.store.reports.rows import rows

NOTHING_SCORED = Verdict(0, 0, None, None, None, False)


@dataclass(frozen=True)
class Standing:
    """One series at a glance."""

    series: str
    frequency: str
    unit: str | None
    last_period: date
    last_price: float
    is_stale: bool
    is_paused: bool
    origin: date | None
    kind: str | None
    next_period: date | None
    forecast: float | None
    lower_80: float | None
    upper_80: float | None
    open_flags: int
    failure: str | None
    """Why its jobs are failing, if they are."""
    one_step: Verdict
    all_steps: Verdict
    beyond_daily: Verdict | None
    """One step ahead against the last daily price, for a series that has one. Its gain over naive is no skill."""

    @property
    def health(self) -> str:
        states = {
            "paused": self.is_paused,
            "failing": self.failure is not None,
            "stale": self.is_stale,
            "flagged": self.open_flags > 0,
            "not forecast yet": self.origin is None or self.origin < self.last_period,
        }
        return ", ".join(state for state, holds in states.items() if holds) or "ok"


@dataclass(frozen=True)
class Record:
    """One model's scored forecasts for one series."""

    one_step: Verdict
    all_steps: Verdict
    coverage_80: float
    coverage_95: float


def standings(connection: Connection, names: Sequence[str]) -> list[Standing]:
    found = rows(
        connection,
        """
        SELECT s.series, frequency, unit, last_period, last_price, is_stale, is_paused, failure,
            origin, kind, period AS next_period, forecast, lower_80, upper_80,
            (SELECT count(*) FROM wavecast.drift_flags f
                WHERE f.series = s.series AND resolved_at IS NULL AND detector <> 'stale') AS open_flags
        FROM wavecast.series s LEFT JOIN LATERAL (
            SELECT * FROM wavecast.latest_forecasts f WHERE f.series = s.series AND horizon = 1 LIMIT 1) f ON true
        WHERE s.series = ANY(:names) ORDER BY s.series
        """,
        names=list(names),
    )
    scored = _records(connection, names, PUBLISHED)
    linked = _against_last_daily(connection, names)
    result = []
    for row in found:
        record = scored.get((row.series, PUBLISHED))
        verdicts = (record.one_step, record.all_steps) if record else (NOTHING_SCORED, NOTHING_SCORED)
        result.append(
            Standing(
                **row._asdict(),
                one_step=verdicts[0],
                all_steps=verdicts[1],
                beyond_daily=linked.get(row.series),
            )
        )
    return result


def _against_last_daily(connection: Connection, names: Sequence[str]) -> dict[str, Verdict]:
    query = """
        SELECT series, array_agg(
            ARRAY[abs(own.error), abs(daily.error), CAST(own.kind = 'live' AS integer)] ORDER BY origin) AS scored
        FROM wavecast.forecast_errors daily JOIN wavecast.forecast_errors own USING (series, horizon, period, origin)
        WHERE series = ANY(:names) AND horizon = 1 AND daily.model = 'last_daily' AND own.model = 'published'
        GROUP BY series
    """
    scored = {row.series: np.array(row.scored).T for row in rows(connection, query, names=list(names))}
    return {name: judge(own, daily, is_live > 0, 1) for name, (own, daily, is_live) in scored.items()}


def records(connection: Connection, name: str) -> dict[str, Record]:
    """By model, with published first."""
    found = {model: record for (_, model), record in _records(connection, [name]).items()}
    return {model: found[model] for model in sorted(found, key=lambda model: (model != PUBLISHED, model))}


def _records(
    connection: Connection, names: Sequence[str], model: str | None = None
) -> dict[tuple[str, str], Record]:
    """By (series, model). "All steps" totals each origin's absolute errors over the horizons scored so far."""
    query = text("""
        SELECT series, model, max(furthest), sum(inside_80) / sum(n), sum(inside_95) / sum(n),
            array_agg(ARRAY[is_live, loss, naive_loss, first_loss, first_naive_loss] ORDER BY origin)
        FROM (
            SELECT series, model, origin, max(horizon) AS furthest, count(*) AS n,
                count(*) FILTER (WHERE inside_80) AS inside_80, count(*) FILTER (WHERE inside_95) AS inside_95,
                max(CAST(kind = 'live' AS integer)) AS is_live,
                sum(abs(error)) AS loss, sum(abs(naive_error)) AS naive_loss,
                sum(abs(error)) FILTER (WHERE horizon = 1) AS first_loss,
                sum(abs(naive_error)) FILTER (WHERE horizon = 1) AS first_naive_loss
            FROM wavecast.forecast_errors
            WHERE series = ANY(:names) AND model = coalesce(:model, model) GROUP BY series, model, origin
        ) AS per_origin GROUP BY series, model
    """)
    result = {}
    for series, name, furthest, *coverage, origins in connection.execute(
        query, {"names": list(names), "model": model}
    ):
        is_live, loss, naive_loss, first_loss, first_naive_loss = np.array(origins, dtype=float).T
        has_first = ~np.isnan(first_loss)
        one_step = judge(first_loss[has_first], first_naive_loss[has_first], is_live[has_first] > 0, 1)
        result[series, name] = Record(
            one_step, judge(loss, naive_loss, is_live > 0, furthest), *map(float, coverage)
        )
    return result
