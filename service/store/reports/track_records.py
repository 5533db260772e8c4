"""Each model's track record against naive."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from service.forecasting.evaluation.verdict import Verdict, judge
from service.forecasting.models.spec import PUBLISHED
from service.store.database.binary import pack_floats_sql, unpack_floats
from service.store.reports.rows import ViewRow, rows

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
    """One model's track record at one horizon."""

    horizon: int
    mae: float
    naive_mae: float
    usual_error: float | None
    """The mean of |error| / actual, as a share. None if an actual was not positive."""
    coverage_80: float
    coverage_95: float
    verdict: Verdict


def by_model(connection: Connection, name: str) -> dict[str, TrackRecord]:
    """One series' track records: the published forecast's, then the rest by name."""
    found = _track_records(connection, [name])
    models = [model for _, model in found]
    models.sort(key=lambda model: (model != PUBLISHED, model))
    return {model: found[name, model] for model in models}


def of_published(
    connection: Connection, names: Sequence[str]
) -> dict[str, TrackRecord]:
    """The published forecast's track record, by series name."""
    found = _track_records(connection, names, PUBLISHED)
    return {name: track_record for (name, _), track_record in found.items()}


def _track_records(
    connection: Connection, names: Sequence[str], model: str | None = None
) -> dict[tuple[str, str], TrackRecord]:
    """By series name and model."""
    columns = (
        _IS_LIVE,
        "total_error",
        "total_naive_error",
        "first_error",
        "first_naive_error",
        "live_error",
        "live_naive_error",
    )
    query = f"""
        SELECT series, model, max(furthest_horizon) AS furthest, sum(n) AS n,
            sum(n_inside_80) AS inside_80, sum(n_inside_95) AS inside_95,
            {pack_floats_sql(*columns, order_by="origin")} AS packed
        FROM wavecast.origin_errors
        WHERE series = ANY(:names) {"AND model = :model" if model else ""}
        GROUP BY series, model
    """
    result = {}
    for row in rows(connection, query, names=list(names), model=model):
        scored = unpack_floats(row.packed, len(columns))
        is_live, total, naive_total, first, naive_first, live, naive_live = scored
        has_first = ~np.isnan(first)
        result[row.series, row.model] = TrackRecord(
            one_step=judge(
                first[has_first], naive_first[has_first], is_live[has_first] > 0, 1
            ),
            all_steps=judge(
                total, naive_total, is_live > 0, row.furthest, (live, naive_live)
            ),
            coverage_80=row.inside_80 / row.n,
            coverage_95=row.inside_95 / row.n,
        )
    return result


def against_baseline(
    connection: Connection, names: Sequence[str], baseline: str
) -> dict[str, Verdict]:
    """The published one-step forecast against another model's, by series name.

    Series on which that model has not been scored are left out.
    """
    columns = (
        "own.first_error",
        "other.first_error",
        "CAST(own.kind = 'live' AS integer)",
    )
    query = f"""
        SELECT series, {pack_floats_sql(*columns, order_by="origin")} AS packed
        FROM wavecast.origin_errors other
        JOIN wavecast.origin_errors own USING (series, origin)
        WHERE series = ANY(:names) AND other.model = :other AND own.model = :own
            AND own.first_error IS NOT NULL AND other.first_error IS NOT NULL
        GROUP BY series
    """
    found = rows(connection, query, names=list(names), other=baseline, own=PUBLISHED)
    verdicts = {}
    for row in found:
        errors, other_errors, is_live = unpack_floats(row.packed, len(columns))
        verdicts[row.series] = judge(errors, other_errors, is_live > 0, 1)
    return verdicts


def by_horizon(
    connection: Connection, name: str, model: str
) -> list[HorizonTrackRecord]:
    columns = (
        "abs(error)",
        "abs(naive_error)",
        "CAST(inside_80 AS integer)",
        "CAST(inside_95 AS integer)",
        _IS_LIVE,
        "actual",
    )
    query = f"""
        SELECT horizon, {pack_floats_sql(*columns, order_by="origin")} AS packed
        FROM wavecast.forecast_errors WHERE series = :name AND model = :model
        GROUP BY horizon ORDER BY horizon
    """
    result = []
    for row in rows(connection, query, name=name, model=model):
        scored = unpack_floats(row.packed, len(columns))
        errors, naive_errors, _, _, is_live, actual = scored
        mae, naive_mae, coverage_80, coverage_95 = scored[:4].mean(axis=1).tolist()
        usual_error = float(np.mean(errors / actual)) if actual.min() > 0 else None
        result.append(
            HorizonTrackRecord(
                horizon=row.horizon,
                mae=mae,
                naive_mae=naive_mae,
                usual_error=usual_error,
                coverage_80=coverage_80,
                coverage_95=coverage_95,
                verdict=judge(errors, naive_errors, is_live > 0, row.horizon),
            )
        )
    return result


def versions(connection: Connection, name: str) -> Sequence[ViewRow]:
    """The versions of wavecast that made the scored published forecasts, oldest first.

    Each has `n`, its number of origins, and the first and last of them.
    """
    # IS TRUE makes it a hashed look-up. As a join, every forecast may be compared with
    # every price, because PostgreSQL cannot estimate the number of forecasts.
    query = """
        SELECT version, count(DISTINCT origin) AS n,
            min(origin) AS first_origin, max(origin) AS last_origin
        FROM wavecast.forecasts
        WHERE series = :name AND model = :model AND is_scored AND (period IN (
            SELECT period FROM wavecast.prices
            WHERE series = :name AND NOT is_provisional)) IS TRUE
        GROUP BY version ORDER BY min(issued_at)
    """
    return rows(connection, query, name=name, model=PUBLISHED)
