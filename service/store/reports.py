"""What people are shown. Everything here is read from the public views, so it agrees with any BI tool."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from sqlalchemy import Connection, RowMapping, text

from service.forecasting.verdict import Verdict, judge

NOTHING_SCORED = Verdict(0, 0, None, None, None)

# The message of the latest job run of the series `s`, if that failed. New prices mend nothing by arriving.
FAILURE = """(
    SELECT CASE status WHEN 'failed' THEN message END FROM wavecast.job_runs r
    WHERE r.series = s.series AND (job <> 'ingest' OR status = 'failed') ORDER BY started_at DESC LIMIT 1)"""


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
    """The message of its latest job run, if that failed."""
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


def rows(connection: Connection, query: str, **parameters: Any) -> Sequence[RowMapping]:
    return connection.execute(text(query), parameters).mappings().all()


def standings(connection: Connection, names: Sequence[str]) -> list[Standing]:
    found = rows(
        connection,
        f"""
        SELECT s.series, frequency, unit, last_period, is_stale, is_paused,
            (SELECT value FROM wavecast.prices p WHERE p.series = s.series AND period = last_period) AS last_price,
            origin, kind, period AS next_period, forecast, lower_80, upper_80,
            (SELECT count(*) FROM wavecast.drift_flags f
                WHERE f.series = s.series AND resolved_at IS NULL AND detector <> 'stale') AS open_flags,
            {FAILURE} AS failure
        FROM wavecast.series s LEFT JOIN LATERAL (
            SELECT * FROM wavecast.latest_forecasts f WHERE f.series = s.series AND horizon = 1 LIMIT 1) f ON true
        WHERE s.series = ANY(:names) ORDER BY s.series
        """,
        names=list(names),
    )
    scored = records(connection, names, "published")
    linked = _against_last_daily(connection, names)
    result = []
    for row in found:
        record = scored.get((row["series"], "published"))
        verdicts = (record.one_step, record.all_steps) if record else (NOTHING_SCORED, NOTHING_SCORED)
        result.append(
            Standing(
                **row, one_step=verdicts[0], all_steps=verdicts[1], beyond_daily=linked.get(row["series"])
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
    scored = {row["series"]: np.array(row["scored"]).T for row in rows(connection, query, names=list(names))}
    return {name: judge(own, daily, is_live > 0, 1) for name, (own, daily, is_live) in scored.items()}


def records(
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


def latest_forecast(connection: Connection, name: str) -> Sequence[RowMapping]:
    return rows(
        connection, "SELECT * FROM wavecast.latest_forecasts WHERE series = :name ORDER BY horizon", name=name
    )


def active_selection(connection: Connection, name: str) -> Sequence[RowMapping]:
    query = "SELECT * FROM wavecast.selections WHERE series = :name AND is_active ORDER BY model, horizon"
    return rows(connection, query, name=name)


def flags_of(connection: Connection, names: Sequence[str], open_only: bool = False) -> Sequence[RowMapping]:
    """Newest first."""
    query = """
        SELECT * FROM wavecast.drift_flags WHERE series = ANY(:names) AND (resolved_at IS NULL OR NOT :open_only)
        ORDER BY period DESC, series, model, detector
    """
    return rows(connection, query, names=list(names), open_only=open_only)


def last_run(connection: Connection) -> RowMapping | None:
    """The latest whole cycle."""
    query = """
        SELECT * FROM wavecast.job_runs WHERE series IS NULL AND job IN ('run', 'replay')
        ORDER BY started_at DESC LIMIT 1
    """
    return next(iter(rows(connection, query)), None)


def is_reachable(connection: Connection) -> bool:
    return bool(connection.scalar(text("SELECT true")))
