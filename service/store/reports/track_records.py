"""Each model's whole record against naive."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from service.forecasting.evaluation.verdict import Verdict, judge
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.policy import LAST_DAILY
from service.series.arrays import Floats
from service.store.reports.rows import rows

_IS_LIVE = "CAST(kind = 'live' AS integer)"


@dataclass(frozen=True)
class TrackRecord:
    """One model's scored forecasts for one series."""

    one_step: Verdict
    all_steps: Verdict
    """From each origin's absolute errors, added up over the horizons scored so far."""
    coverage_80: float
    coverage_95: float


@dataclass(frozen=True)
class HorizonTrackRecord:
    """One model's whole record at one horizon."""

    horizon: int
    mae: float
    naive_mae: float
    coverage_80: float
    coverage_95: float
    verdict: Verdict


def _packed(*figures: str) -> str:
    """SQL for a group's figures in binary, by origin. As text, years of daily errors take longer than a page may."""
    sent = " || ".join(
        f"float8send(coalesce(CAST({figure} AS float8), 'NaN'))" for figure in figures
    )
    return f"string_agg({sent}, '' ORDER BY origin)"


def _unpacked(packed: bytes, figures: int) -> Floats:
    """Shape (figures, origins)."""
    return np.frombuffer(packed, ">f8").reshape(-1, figures).T.astype(np.float64)


def by_model(connection: Connection, name: str) -> dict[str, TrackRecord]:
    """Published comes first."""
    found = {
        model: record for (_, model), record in _records(connection, [name]).items()
    }
    return {
        model: found[model]
        for model in sorted(found, key=lambda model: (model != PUBLISHED, model))
    }


def of_published(
    connection: Connection, names: Sequence[str]
) -> dict[str, TrackRecord]:
    return {
        name: record
        for (name, _), record in _records(connection, names, PUBLISHED).items()
    }


def _records(
    connection: Connection, names: Sequence[str], model: str | None = None
) -> dict[tuple[str, str], TrackRecord]:
    query = f"""
        SELECT series, model, max(furthest_horizon) AS furthest,
            sum(n) AS n, sum(n_inside_80) AS inside_80, sum(n_inside_95) AS inside_95,
            {_packed(_IS_LIVE, "total_error", "total_naive_error", "first_error", "first_naive_error")} AS origins
        FROM wavecast.origin_errors WHERE series = ANY(:names) {"AND model = :model" if model else ""}
        GROUP BY series, model
    """
    result = {}
    for row in rows(connection, query, names=list(names), model=model):
        is_live, total, naive_total, first, naive_first = _unpacked(row.origins, 5)
        has_first = ~np.isnan(first)
        result[row.series, row.model] = TrackRecord(
            one_step=judge(
                first[has_first], naive_first[has_first], is_live[has_first] > 0, 1
            ),
            all_steps=judge(total, naive_total, is_live > 0, row.furthest),
            coverage_80=row.inside_80 / row.n,
            coverage_95=row.inside_95 / row.n,
        )
    return result


def against_last_daily(
    connection: Connection, names: Sequence[str]
) -> dict[str, Verdict]:
    """The published forecast one step ahead, for the series that have daily prices behind them."""
    query = f"""
        SELECT series, {_packed("own.first_error", "daily.first_error", "CAST(own.kind = 'live' AS integer)")} AS scored
        FROM wavecast.origin_errors daily JOIN wavecast.origin_errors own USING (series, origin)
        WHERE series = ANY(:names) AND daily.model = :daily AND own.model = :own AND own.first_error IS NOT NULL
        GROUP BY series
    """
    found = rows(connection, query, names=list(names), daily=LAST_DAILY, own=PUBLISHED)
    scored = {row.series: _unpacked(row.scored, 3) for row in found}
    return {
        name: judge(own, daily, is_live > 0, 1)
        for name, (own, daily, is_live) in scored.items()
    }


def by_horizon(
    connection: Connection, name: str, model: str
) -> list[HorizonTrackRecord]:
    inside = (f"CAST(inside_{level} AS integer)" for level in (80, 95))
    query = f"""
        SELECT horizon, {_packed("abs(error)", "abs(naive_error)", *inside, _IS_LIVE)} AS scored
        FROM wavecast.forecast_errors WHERE series = :name AND model = :model GROUP BY horizon ORDER BY horizon
    """
    records = []
    for row in rows(connection, query, name=name, model=model):
        own, naive, _, _, is_live = scored = _unpacked(row.scored, 5)
        mae, naive_mae, coverage_80, coverage_95, _ = scored.mean(axis=1).tolist()
        verdict = judge(own, naive, is_live > 0, row.horizon)
        records.append(
            HorizonTrackRecord(
                row.horizon, mae, naive_mae, coverage_80, coverage_95, verdict
            )
        )
    return records
