"""Large deployments for scale.py: a few real series, replayed and cloned in SQL."""

import json
import tomllib
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import cycle, islice
from pathlib import Path
from typing import Self

import numpy as np
from sqlalchemy import Connection, Table, text

from jobs.cycle import replay
from jobs.loading.load import load
from jobs.running.runtime import Report, open_runtime
from jobs.settings.config import Config
from service.sources.files import read_file
from service.sources.observations import Observations, Reading
from service.sources.options import ReadOptions
from service.store.database import tables
from service.store.database.connection import Location
from service.store.prices import catalogue
from service.store.scores.update import forget_scores

SEEDS = 5
DRIVERS = 40
_ID_STEP = 10_000
"""Larger than any id of the seeds, so that `id + _ID_STEP * copy` is a new id."""
_IDS = ("id", "series_id", "settings_id", "selection_id", "issue_id", "joins")
# Each copy has its own noise, so that no fit can come from a cache.
_HASH = "hashint8(copy * 100000::bigint + (period - DATE '1900-01-01'))"
_NOISE = f"(1 + ({_HASH} % 1000) * 3e-6::float8)"


@dataclass(frozen=True)
class Seeds:
    series: list[Observations]
    drivers: list[Observations]

    @classmethod
    def of(cls, path: Path, frequency: str, is_driven: bool) -> Self:
        every = read_file(path, ReadOptions()).series
        own = [one for one in every if one.frequency == frequency]
        seeds = [
            own[index] for index in np.linspace(0, len(own) - 1, SEEDS).astype(int)
        ]
        names = {one.name for one in seeds}
        others = [one for one in own if one.name not in names]
        if len(names) < SEEDS or (is_driven and not others):
            raise SystemExit(f"{path} has too few {frequency} series.")
        drivers = [
            replace(one, name=f"driver {number}")
            for number, one in enumerate(islice(cycle(others), DRIVERS * is_driven))
        ]
        return cls(seeds, drivers)

    @property
    def defaults(self) -> str:
        """The settings, as TOML."""
        names = [one.name for one in self.drivers]
        drivers = f"drivers = {json.dumps(names)}\n" if names else ""
        return f"[defaults]\nstale_after_days = 0\n{drivers}"


def replay_seeds(location: Location, seeds: Seeds, years: int) -> None:
    """The drivers are paused, so that only their prices cost anything."""
    config = Config.model_validate(tomllib.loads(seeds.defaults))
    report = Report()
    with open_runtime(config, location) as runtime:
        reading = Reading((*seeds.series, *seeds.drivers))
        load(runtime, report, reading, "seeds", accept=True)
        with runtime.engine.begin() as connection:
            known = catalogue.list_series(connection)
            for driver in seeds.drivers:
                catalogue.set_paused(connection, known[driver.name], True)
        for one in seeds.series:
            since = _years_before(one.periods[-1].item(), years)
            replay(runtime, report, since, [one.name])
    if report.failures:
        raise SystemExit(report.summary)


def _years_before(last: date, years: int) -> date:
    """So that a monthly series has twelve origins a year."""
    return last - timedelta(days=round(365.25 * years) - 35)


def clone(connection: Connection, count: int, years: int) -> None:
    """Copies the seeds until there are `count` series, with `years` of forecasts.

    Rows are written a month at a time, as the service would write them.
    """
    for series in catalogue.list_series(connection).values():
        if not series.is_paused:
            first = _years_before(series.last_period, years).replace(day=1)
            _forget_before(connection, series.id, first)
    # Copies need no check of their foreign keys, which would take longer than they do.
    connection.exec_driver_sql("SET LOCAL session_replication_role = replica")
    for table in tables.metadata.sorted_tables:
        own = "series_id IN (SELECT id FROM series WHERE NOT is_paused)"
        where = own if "series_id" in table.c else "true"
        connection.exec_driver_sql(
            f"CREATE TEMP TABLE seed_{table.name} ON COMMIT DROP AS SELECT * FROM "
            f"{table.name} WHERE {'NOT is_paused' if table is tables.series else where}"
        )

    def copy(table: Table, where: str = "true", **changed: str) -> None:
        names = table.c.keys()
        changed |= {name: f"{name} + {_ID_STEP} * copy" for name in _IDS}
        connection.execute(
            text(f"""
                WITH seed AS MATERIALIZED (
                    SELECT * FROM seed_{table.name} WHERE {where} ORDER BY 1, 2)
                INSERT INTO {table.name} ({", ".join(names)})
                SELECT {", ".join(changed.get(name, name) for name in names)}
                FROM generate_series(1, {count // SEEDS - 1}) AS copy,
                    LATERAL (SELECT * FROM seed WHERE copy > 0 OFFSET 0) AS own
            """)
        )

    copy(tables.series, name="name || ' ' || copy")
    copy(tables.prices, value=f"value * {_NOISE}")
    connection.exec_driver_sql(
        "UPDATE series SET last_price = value FROM prices "
        "WHERE series_id = id AND period = last_period"
    )
    copy(tables.progress, scored_issue=f"scored_issue + {_ID_STEP} * copy")
    months = "SELECT DISTINCT to_char(origin, 'YYYY-MM') FROM seed_issues ORDER BY 1"
    for month in connection.scalars(text(months)).all():
        own = f"to_char(origin, 'YYYY-MM') = '{month}'"
        copy(tables.issues, own)
        for table in (tables.forecasts, tables.outlooks):
            copy(table, f"issue_id IN (SELECT id FROM seed_issues WHERE {own})")
        copy(tables.scores, f"to_char(period, 'YYYY-MM') = '{month}'")
    for name in _COPIED_AT_ONCE:
        copy(getattr(tables, name))
    for name in ("series", "settings", "selections", "issues", "flags"):
        connection.exec_driver_sql(
            f"SELECT setval(pg_get_serial_sequence('{name}', 'id'), max(id)) FROM {name}"
        )


_COPIED_AT_ONCE = (
    "versions",
    "settings",
    "selections",
    "choices",
    "flags",
    "components",
    "totals",
    "spans",
    "distributions",
    "contributions",
)


def _forget_before(connection: Connection, series_id: int, first: date) -> None:
    """Deletes the results from before `first`, but keeps the selection in force."""
    key = {"id": series_id, "first": first}
    older = "FROM issues WHERE series_id = :id AND origin < :first"
    if not connection.scalar(text(f"SELECT count(*) {older}"), key):
        return
    forget_scores(connection, series_id, first - timedelta(days=1))
    for statement in (
        f"DELETE {older}",
        "DELETE FROM spans WHERE series_id = :id AND last_period < :first",
        "DELETE FROM flags WHERE series_id = :id AND resolved_origin < :first",
        """DELETE FROM selections AS old WHERE series_id = :id AND EXISTS (
            SELECT FROM selections
            WHERE series_id = :id AND origin > old.origin AND origin <= :first)""",
    ):
        connection.execute(text(statement), key)


def write_next_prices(connection: Connection, path: Path, count: int) -> None:
    """Writes each series' last `count` prices, and a new one within 3% of the last."""
    query = f"""
        COPY (
            SELECT name AS series, period AS date, value FROM series, LATERAL (
                SELECT * FROM prices WHERE series_id = id
                ORDER BY period DESC LIMIT {count}) AS last
            UNION ALL
            SELECT name, CAST(period + CASE
                    WHEN frequency = 'monthly' THEN interval '1 month'
                    WHEN extract(isodow FROM period) = 5 THEN interval '3 days'
                    ELSE interval '1 day' END AS date),
                value * (1 + hashfloat8(value) % 1000 * 3e-5)
            FROM series JOIN prices ON series_id = id AND period = last_period
        ) TO STDOUT (FORMAT csv, HEADER)
    """
    cursor = connection.connection.driver_connection.cursor()
    with path.open("wb") as file, cursor.copy(query) as rows:
        file.writelines(rows)
