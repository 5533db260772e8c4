"""Large deployments for scale.py: a few real series, replayed and cloned in SQL."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
from sqlalchemy import Connection, Table, text

from jobs.cycle import replay
from jobs.loading.load import load
from jobs.running.runtime import Report, open_runtime
from jobs.settings.config import Config
from jobs.settings.series import Settings
from service.sources.files import read_file
from service.sources.options import ReadOptions
from service.store.database import tables
from service.store.database.connection import Location

YEARS = 10
SEEDS = 5
_ID_STEP = 10_000
"""Larger than any id of the seeds, so that `id + _ID_STEP * copy` is a new id."""
# Each copy has its own level and noise, so that no fit can come from a cache.
_LEVEL = "(1 + copy / 1000.0::float8)"
_HASH = "hashint8(copy * 100000::bigint + (period - DATE '1900-01-01'))"
_NOISE = f"(1 + ({_HASH} % 1000) * 3e-6::float8)"


def replay_seeds(location: Location, path: Path) -> None:
    """Replays ten years with the default settings, on SEEDS series from the file."""
    reading = read_file(path, ReadOptions())
    monthly = [one for one in reading.series if one.frequency == "monthly"]
    seeds = [
        monthly[index] for index in np.linspace(0, len(monthly) - 1, SEEDS).astype(int)
    ]
    report = Report()
    with open_runtime(
        Config(defaults=Settings(stale_after_days=0)), location
    ) as runtime:
        load(
            runtime,
            report,
            replace(reading, series=tuple(seeds)),
            path.name,
            accept=True,
        )
        replay(runtime, report, seeds[0].periods[-12 * YEARS].item())
    if report.failures:
        raise SystemExit(report.summary)


def clone(connection: Connection, count: int, years: int) -> None:
    """Copies the seeds until there are `count` series, with `years` of forecasts.

    Rows are written a month at a time, as the service would write them.
    """
    query = text("SELECT DISTINCT origin FROM issues ORDER BY 1")
    origins = connection.scalars(query).all()[-12 * years :]
    _forget_before(connection, origins[0])
    copies = count // SEEDS - 1

    def copy(
        table: Table, where: str = "true", order: str = "series_id", **changed: str
    ) -> None:
        changed = {"series_id": f"series_id + {SEEDS} * copy"} | changed
        names = table.c.keys()
        connection.execute(
            text(f"""
                INSERT INTO {table.name} ({", ".join(names)})
                SELECT {", ".join(changed.get(name, name) for name in names)}
                FROM generate_series(1, {copies}) AS copy,
                    LATERAL (
                        SELECT * FROM seed_{table.name}
                        WHERE {where} ORDER BY {order} OFFSET 0
                    ) AS seed
            """)
        )

    def scaled(*columns: str) -> dict[str, str]:
        return {name: f"{name} * {_LEVEL}" for name in columns}

    for table in tables.metadata.sorted_tables:
        connection.execute(
            text(
                f"CREATE TEMP TABLE seed_{table.name} ON COMMIT DROP "
                f"AS TABLE {table.name}"
            )
        )
    for table in ("errors", "accuracy"):
        connection.execute(
            text(f"CREATE INDEX ON seed_{table} (period); ANALYZE seed_{table}")
        )
    connection.execute(
        text("CREATE INDEX ON seed_forecasts (issue_id); ANALYZE seed_forecasts")
    )
    new_id = f"id + {_ID_STEP} * copy"
    copy(
        tables.series, order="id", id=f"id + {SEEDS} * copy", name="name || ' ' || copy"
    )
    copy(tables.prices, order="series_id, period", value=f"value * {_LEVEL} * {_NOISE}")
    connection.execute(
        text(
            "UPDATE series SET last_price = value FROM prices "
            "WHERE series_id = id AND period = last_period"
        )
    )
    copy(tables.versions)
    copy(tables.settings, order="id", id=new_id)
    copy(tables.selections, id=new_id, settings_id=f"settings_{new_id}")
    copy(
        tables.choices,
        order="1",
        selection_id=f"selection_{new_id}",
        **scaled("mae", "naive_mae"),
    )
    copy(tables.flags, id=new_id, joins=f"joins + {_ID_STEP} * copy")
    copy(tables.components)
    copy(
        tables.totals,
        **scaled(
            "total_error",
            "total_naive_error",
            "first_error",
            "first_naive_error",
            "replayed_error",
            "replayed_naive_error",
        ),
    )
    copy(tables.progress, scored_issue=f"scored_issue + {_ID_STEP} * copy")
    arrays = {
        name: f"ARRAY(SELECT unnest({name}) * {_LEVEL})"
        for name in ("forecast", *tables.BOUNDS)
    }
    for origin in origins:
        copy(
            tables.issues,
            f"origin = '{origin}'",
            id=new_id,
            settings_id=f"settings_{new_id}",
        )
        ids = connection.scalars(
            text(f"SELECT id FROM seed_issues WHERE origin = '{origin}'")
        ).all()
        copy(
            tables.forecasts,
            f"issue_id = ANY(ARRAY{ids})",
            "1",
            issue_id=f"issue_{new_id}",
            **arrays,
        )
        copy(
            tables.errors,
            f"period = '{origin}'",
            **scaled("forecast", "naive_forecast", "actual"),
        )
        copy(
            tables.accuracy,
            f"period = '{origin}'",
            **scaled("mae", "rmse", "bias", "naive_mae"),
        )
    for table in ("series", "settings", "selections", "issues", "flags"):
        connection.execute(
            text(
                f"SELECT setval(pg_get_serial_sequence('{table}', 'id'), max(id)) "
                f"FROM {table}"
            )
        )


def _forget_before(connection: Connection, first: date) -> None:
    """Deletes the results from before `first`, but keeps the selection in force."""
    for statement in (
        "DELETE FROM issues WHERE origin < :first",
        "DELETE FROM errors WHERE origin < :first",
        "DELETE FROM totals WHERE origin < :first",
        "DELETE FROM accuracy WHERE origin < :first",
        "DELETE FROM flags WHERE resolved_origin < :first",
        """DELETE FROM selections AS old WHERE EXISTS (
            SELECT FROM selections
            WHERE series_id = old.series_id AND origin > old.origin AND origin <= :first
        )""",
    ):
        connection.execute(text(statement), {"first": first})


def write_next_prices(connection: Connection, path: Path, months: int) -> None:
    """Writes each series' last `months` prices, and a new one within 3% of the last."""
    query = f"""
        COPY (
            SELECT name AS series, period AS date, value
            FROM series JOIN prices ON series_id = id
            WHERE period > last_period - interval '{months} months'
            UNION ALL
            SELECT name, CAST(period + interval '1 month' AS date),
                value * (1 + hashfloat8(value) % 1000 * 3e-5)
            FROM series JOIN prices ON series_id = id AND period = last_period
        ) TO STDOUT (FORMAT csv, HEADER)
    """
    cursor = connection.connection.driver_connection.cursor()
    with path.open("wb") as file, cursor.copy(query) as rows:
        file.writelines(rows)
