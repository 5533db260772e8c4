"""The web pages' time with many series, against one query of all next forecasts.

    python benchmarks/overview_speed.py FILE [--series N] [--origins N] [--home FOLDER]

The first series of FILE is replayed for some origins, and then cloned in SQL. A clone
has ten years of prices, a year of issues with their outlooks, its scores, and
a job run for each origin and job. Rows are written period by period,
as cycles write them. All have budgets; 2% are failing, 5% flagged and 5% stale.

Everything runs in an embedded database, which is temporary unless --home is given. Each
time is the median of 9 requests, made in the same process.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import get_args

import psutil
from fastapi.testclient import TestClient
from sqlalchemy import Connection, Engine, Table, text

from jobs.cycle import replay
from jobs.loading.load import load
from jobs.running.executors.inline import InlineExecutor
from jobs.running.runtime import Report, Runtime
from jobs.settings.config import Config
from service.sources.files import read_file
from service.sources.options import ReadOptions
from service.store.database import tables
from service.store.database.connection import Location, open_database
from service.store.reports.overview import Order, sorted_names
from service.web.access import Access
from service.web.app import create_app

REPEATS = 9
PEER = "SELECT * FROM wavecast.latest_forecasts WHERE horizon = 1"
SETTINGS = {"stale_after_days": 0, "wavelet": {"transform": "modwt", "wavelet": "haar"}}


def replay_one(engine: Engine, path: Path, origins: int) -> None:
    reading = read_file(path, ReadOptions())
    first = reading.series[0]
    runtime = Runtime(
        engine, Config.model_validate({"defaults": SETTINGS}), InlineExecutor()
    )
    load(
        runtime,
        Report(),
        replace(reading, series=(replace(first, name="original"),)),
        path.name,
        True,
    )
    replay(runtime, Report(), first.periods[-1 - origins].item())


def clone(connection: Connection, copies: int, origins: int) -> None:
    def copy(
        table: Table, where: str = "true", order: str = "copy", **changed: str
    ) -> None:
        changed = {"series_id": "1 + copy"} | changed
        names = ", ".join(table.c.keys())
        values = ", ".join(changed.get(column.key, column.key) for column in table.c)
        connection.execute(
            text(f"""
                INSERT INTO {table.name} ({names})
                SELECT {values} FROM {table.name}, generate_series(1, {copies}) AS copy
                WHERE {where} ORDER BY {order}
            """)
        )

    # Checks of foreign keys would keep a plan made for one series, and take hours.
    connection.exec_driver_sql("SET LOCAL session_replication_role = replica")
    last = "(SELECT last_period FROM series WHERE id = 1)"
    stale = "CASE WHEN copy % 20 = 1 THEN current_date END"
    copy(
        tables.series,
        id="1 + copy",
        name="'series ' || left(md5(CAST(copy AS text)), 10)",
        stale_from=stale,
    )
    copy(tables.prices, f"period > {last} - 3650")
    copy(
        tables.issues, f"origin > {last} - 365", "origin, copy", id="id + 100000 * copy"
    )
    issue = "issue_id + 100000 * copy"
    recent = "issue_id + 100000 IN (SELECT id FROM issues)"
    for table, where in (
        (tables.forecasts, f"model = 'published' AND {recent}"),
        (tables.outlooks, recent),
    ):
        copy(table, where, "issue_id, copy", issue_id=issue)
    chance = "copy % 100 / 100.0"
    copy(tables.distributions, issue_id=issue, budget="1", chance_above_budget=chance)
    copy(tables.spans)
    copy(tables.scores, order="period, copy")
    copy(tables.totals, "model = 'published'", "block, copy")
    statements = (
        """
        INSERT INTO flags
            (series_id, model, detector, kind, period, statistic, threshold, message)
        SELECT id, 'published', 'error', 'live', last_period, 6, 5, 'Errors have grown.'
        FROM series WHERE id % 20 = 3
        """,
        f"""
        INSERT INTO job_runs (job, series, status, started_at, finished_at, message)
        SELECT job, name, CASE WHEN id % 50 = 0 AND ago = 1 THEN 'failed' ELSE 'ok' END,
            moment, moment, 'A message.'
        FROM generate_series({origins}, 1, -1) AS ago,
            series,
            unnest(ARRAY['ingest', 'score', 'forecast']) AS job,
            LATERAL (
                SELECT now() - ago * interval '1 day' + id * interval '50 ms'
            ) AS at (moment)
        ORDER BY moment
        """,
        """
        INSERT INTO failures (job, series, message)
        SELECT 'run', name, 'A message.' FROM series WHERE id % 50 = 0
        """,
    )
    for statement in statements:
        connection.execute(text(statement))


def measure(work: Callable[[], object], server: psutil.Process) -> tuple[float, float]:
    """Elapsed milliseconds, and CPU milliseconds of this process and the database."""

    def cpu() -> float:
        """Parallel workers are the postmaster's children."""
        return (
            time.process_time()
            + sum(server.cpu_times()[:2])
            + sum(server.parent().cpu_times()[2:4])
        )

    work()
    walls, before = [], cpu()
    for _ in range(REPEATS):
        started = time.perf_counter()
        work()
        walls.append(time.perf_counter() - started)
    return 1000 * statistics.median(walls), 1000 * (cpu() - before) / REPEATS


def report(engine: Engine) -> None:
    def peer() -> None:
        with engine.connect() as connection:
            connection.execute(text(PEER)).all()

    # A new pool has one connection, so one server process does all the work.
    engine.dispose()
    with engine.connect() as connection:
        server = psutil.Process(connection.scalar(text("SELECT pg_backend_pid()")))
        print(f"{len(sorted_names(connection)):,} series")
    paths = [f"/?sort={order}" for order in get_args(Order)]
    paths += ["/?page=300", "/?search=ab", "/series/original", "/jobs"]
    paths += ["/outlook", "/outlook?sort=budget", "/outlook?sort=budget&per=quarter"]
    paths += ["/api/outlook?per=year"]
    with TestClient(
        create_app(engine, Access()), base_url="http://localhost"
    ) as client:
        works = {
            path: partial(lambda path: client.get(path).raise_for_status(), path)
            for path in paths
        }
        times = {
            name: measure(work, server)
            for name, work in ({"the bare query": peer} | works).items()
        }
    print(f"{'':34}{'clock, ms':>10}{'CPU, ms':>10}{'CPU ÷ query':>13}")
    for name, (wall, cpu) in times.items():
        print(
            f"{name:34}{wall:10.0f}{cpu:10.0f}{cpu / times['the bare query'][1]:13.2f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("file", type=Path)
    parser.add_argument("--series", type=int, default=10_000)
    parser.add_argument("--origins", type=int, default=24)
    parser.add_argument("--home", type=Path)
    given = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as scratch,
        open_database(
            Location(database_url=None, home=given.home or Path(scratch))
        ) as engine,
    ):
        with engine.connect() as connection:
            is_empty = not sorted_names(connection)
        if is_empty:
            replay_one(engine, given.file, given.origins)
            with engine.begin() as connection:
                clone(connection, given.series - 1, given.origins)
            with engine.connect().execution_options(
                isolation_level="AUTOCOMMIT"
            ) as connection:
                connection.execute(text("VACUUM ANALYZE"))
        report(engine)


if __name__ == "__main__":
    main()
