"""Time, memory and storage of `wavecast run` on many series, and the views' speed.

    python benchmarks/scale.py PRICES.csv 1000x1 1000x10 1200x10 10000x1

Each deployment is SERIESxYEARS of stored forecasts, on an embedded server. Its series
are noisy copies of five real monthly ones, the seeds.

The cycle is the installed command with the default settings, except for
`reselect = "manual"`. Without that, drift in one seed would make a fifth of all series
re-select at once.
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import psycopg
from scale_data import clone, replay_seeds, write_next_prices
from sqlalchemy import Engine, text

from service.store.database.connection import Location, engine_for
from service.store.embedded import EmbeddedServer

SETTINGS = """
[[sources]]
path = "prices.csv"

[defaults]
stale_after_days = 0
reselect = "manual"
"""
RESULT_TABLES = (
    "issues",
    "forecasts",
    "errors",
    "totals",
    "accuracy",
    "selections",
    "choices",
    "flags",
)
QUERIES = (
    "SELECT * FROM wavecast.latest_forecasts WHERE series = %(name)s",
    "SELECT * FROM wavecast.rolling_accuracy WHERE series = %(name)s",
    "SELECT * FROM wavecast.latest_forecasts",
)


def children_cpu() -> float:
    """The CPU seconds of this process's finished children."""
    times = os.times()
    return times.children_user + times.children_system


@dataclass
class Bench:
    folder: Path
    url: str
    postmaster: psutil.Process

    def database_cpu(self) -> float:
        seconds = sum(self.postmaster.cpu_times()[:4])
        for process in self.postmaster.children():
            with suppress(psutil.Error):
                seconds += sum(process.cpu_times()[:2])
        return seconds

    def memory(self, command: psutil.Process) -> int:
        """The proportional set sizes of the command, its workers and PostgreSQL."""
        processes = [
            command,
            *command.children(),
            self.postmaster,
            *self.postmaster.children(),
        ]
        return sum(process.memory_full_info().pss for process in processes)

    def cycle(self, label: str) -> None:
        """Runs `wavecast run` once, and prints its time and peak memory."""
        command = [Path(sys.executable).with_name("wavecast"), "run", "--format", "csv"]
        environment = os.environ | {"WAVECAST_DATABASE_URL": self.url}
        log = self.folder / "output"
        database_before, python_before = self.database_cpu(), children_cpu()
        began = time.perf_counter()
        with log.open("w") as output:
            process = psutil.Popen(
                command, cwd=self.folder, env=environment, stdout=output, stderr=output
            )
        peak, own, exit_code = 0, 0.0, None
        while exit_code is None:
            with suppress(psutil.Error):
                own = sum(process.cpu_times()[:2])
                peak = max(peak, self.memory(process))
            with suppress(psutil.TimeoutExpired):
                exit_code = process.wait(0.5)
        wall = time.perf_counter() - began
        printed = log.read_text()
        if exit_code:
            raise SystemExit(f"Exit code {exit_code}: {printed[-2000:]}")
        database = self.database_cpu() - database_before
        python = children_cpu() - python_before
        print(
            f"  {label}: {wall:.1f} s at load {os.getloadavg()[0]:.1f}; "
            f"CPU {python + database:.1f} s (command {own:.1f}, "
            f"workers {python - own:.1f}, PostgreSQL {database:.1f}); "
            f"{peak / 1e6:,.0f} MB; {printed.count(',forecast,ok,'):,} forecast, "
            f"{printed.count(',select,ok,')} selected",
            flush=True,
        )

    def views(self) -> None:
        """Prints each query's median time over nine series, until the last row."""
        with psycopg.connect(self.url) as connection:
            names = [
                name
                for (name,) in connection.execute(
                    "SELECT series FROM wavecast.series ORDER BY 1"
                )
            ]
            for query in QUERIES:
                arrived, converted = [], []
                for name in names[:: len(names) // 9][:9]:
                    began = time.perf_counter()
                    cursor = connection.execute(query, {"name": name})
                    arrived.append(1000 * (time.perf_counter() - began))
                    rows = cursor.fetchall()
                    converted.append(1000 * (time.perf_counter() - began))
                print(
                    f"  {query}: {len(rows):,} rows "
                    f"in {statistics.median(arrived):.1f} ms, "
                    f"{statistics.median(converted):.1f} ms as Python objects",
                    flush=True,
                )


def storage(engine: Engine, count: int, years: int) -> None:
    with engine.connect() as connection:
        size = text("SELECT pg_total_relation_size(CAST(:name AS regclass))")
        sizes = {
            name: connection.scalar(size, {"name": name}) / count / years
            for name in RESULT_TABLES
        }
        rows = connection.scalar(
            text("SELECT sum(cardinality(forecast)) FROM forecasts")
        )
    parts = ", ".join(f"{name} {size:,.0f}" for name, size in sizes.items())
    print(
        f"  {rows:,} forecast rows; "
        f"{sum(sizes.values()):,.0f} bytes per series and year ({parts})",
        flush=True,
    )


def measure(bench: Bench, count: int, years: int, source_months: int) -> None:
    engine = engine_for(bench.url)
    with engine.begin() as connection:
        clone(connection, count, years)
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        # Autovacuum and the checkpointer would do this in the month between prices.
        connection.execute(text("VACUUM ANALYZE"))
        connection.execute(text("CHECKPOINT"))
        write_next_prices(connection, bench.folder / "prices.csv", source_months)
    print(f"{count:,} series, {years} years of forecasts", flush=True)
    storage(engine, count, years)
    engine.dispose()
    bench.cycle("one new price each")
    bench.cycle("nothing new")
    bench.views()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("file", type=Path, help="monthly prices")
    parser.add_argument("deployments", nargs="+", metavar="SERIESxYEARS")
    parser.add_argument(
        "--home", type=Path, help="keeps the replayed seeds for the next run"
    )
    parser.add_argument(
        "--source-months", type=int, default=12, help="of history in the source file"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "wavecast.toml").write_text(SETTINGS)
        server = EmbeddedServer(arguments.home or folder)
        with server.use() as seeds:
            replay_seeds(Location(database_url=seeds), arguments.file)
            postmaster = psutil.Process(
                int((server.folder / "data/postmaster.pid").read_text().split()[0])
            )
            address = seeds.rpartition("/")[0]
            for deployment in arguments.deployments:
                with psycopg.connect(
                    f"{address}/postgres", autocommit=True
                ) as connection:
                    connection.execute("DROP DATABASE IF EXISTS bench WITH (FORCE)")
                    connection.execute("CREATE DATABASE bench TEMPLATE wavecast")
                count, years = map(int, deployment.split("x"))
                measure(
                    Bench(folder, f"{address}/bench", postmaster),
                    count,
                    years,
                    arguments.source_months,
                )


if __name__ == "__main__":
    main()
