"""Time, memory and storage of `wavecast run` on many series, and the views' speed.

    python benchmarks/scale.py MONTHLY.csv 1000x1 1000x10 10000x1 1000x1-driven \\
        200x1-daily --daily DAILY.csv --beside CHECKOUT 1000x10

Each deployment is SERIESxYEARS of stored forecasts, on an embedded server. Its series
are noisy copies of five real ones, the seeds. A driven series has forty drivers: the
file's other series, some twice if need be.

`--beside` takes a checkout of release 0.1.0, installed in its own `.venv`. That release
builds and runs the deployments named after it too, and its database is then upgraded.

The cycle is the installed command with the default settings, except for
`reselect = "manual"`. Without that, drift in one seed would make a fifth of all series
re-select at once.
"""

import argparse
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import psutil
import psycopg
from scale_data import Seeds, clone, replay_seeds, write_next_prices
from sqlalchemy import Connection, text

from jobs.settings.config import load_config
from jobs.settings.stored import store_settings
from service.store.database.connection import Location, engine_for
from service.store.embedded import EmbeddedServer

SETTINGS = """
[[sources]]
path = "prices.csv"

{defaults}reselect = "manual"
"""
# The other tables keep no results, or only a series' latest.
RESULT_TABLES = text("""
    SELECT relname, pg_total_relation_size(oid) FROM pg_class
    WHERE relkind = 'r' AND relname IN (
        'issues', 'forecasts', 'outlooks', 'spans', 'scores', 'errors', 'accuracy',
        'totals', 'selections', 'choices', 'flags')
    ORDER BY 2 DESC
""")
# These run in the old release's environment, with its own scale_data.py.
OLD_SEEDS = """
from scale_data import *
replay_seeds(Location(), Path(sys.argv[1]))
"""
OLD_CLONE = """
from scale_data import *
with open_runtime(Config(), Location()) as runtime, runtime.engine.begin() as connection:
    clone(connection, *map(int, sys.argv[1:]))
"""
QUERIES = (
    "SELECT * FROM wavecast.latest_forecasts WHERE series = %(name)s",
    "SELECT * FROM wavecast.rolling_accuracy WHERE series = %(name)s",
    "SELECT * FROM wavecast.forecast_errors WHERE series = %(name)s",
    "SELECT * FROM wavecast.origin_errors WHERE series = %(name)s",
    "SELECT * FROM wavecast.latest_forecasts",
    "SELECT * FROM wavecast.origin_errors WHERE model = 'published'",
    "SELECT (SELECT relative_mae FROM wavecast.rolling_accuracy WHERE series = s.series "
    "AND (model, horizon, period) = ('published', 1, last_period)) FROM wavecast.series s",
)


OUR_PROGRAMS = Path(sys.executable).parent


def environment_for(programs: Path, url: str) -> dict[str, str]:
    ours = {} if programs == OUR_PROGRAMS else {"PYTHONPATH": ""}
    return os.environ | ours | {"WAVECAST_DATABASE_URL": url}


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

    def run(self, label: str, programs: Path, *arguments: str) -> None:
        """Runs the `wavecast` among `programs`, and prints its time and peak memory."""
        command = [programs / "wavecast", *arguments]
        environment = environment_for(programs, self.url)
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
        """Prints each query's median time for nine series, and the server's CPU."""
        in_one_process = "-c max_parallel_workers_per_gather=0"
        with psycopg.connect(self.url, options=in_one_process) as connection:
            names = [
                name
                for (name,) in connection.execute(
                    "SELECT series FROM wavecast.series ORDER BY 1"
                )
            ]
            server = psutil.Process(connection.info.backend_pid)
            for query in QUERIES:
                arrived, before = [], sum(server.cpu_times()[:2])
                for name in names[:: len(names) // 9][:9]:
                    began = time.perf_counter()
                    cursor = connection.execute(query, {"name": name})
                    arrived.append(1000 * (time.perf_counter() - began))
                cpu = 1000 * (sum(server.cpu_times()[:2]) - before) / len(arrived)
                print(
                    f"  {query}: {cursor.rowcount:,} rows "
                    f"in {statistics.median(arrived):.1f} ms, CPU {cpu:.0f} ms",
                    flush=True,
                )


def storage(url: str, series_years: int) -> None:
    with connected(url) as connection:
        sizes = connection.execute(RESULT_TABLES).all()
    parts = ", ".join(f"{name} {size / series_years / 1e3:.1f}" for name, size in sizes)
    total = sum(size for _, size in sizes) / series_years / 1e3
    print(f"  {total:.1f} kB per series and year ({parts})", flush=True)


@contextmanager
def connected(url: str) -> Iterator[Connection]:
    engine = engine_for(url)
    with engine.begin() as connection:
        yield connection
    engine.dispose()


@dataclass(frozen=True)
class Deployment:
    count: int
    years: int
    kind: str

    @classmethod
    def of(cls, name: str) -> Self:
        match = re.fullmatch(r"(\d+)x(\d+)(?:-(driven|daily))?", name)
        if match is None:
            raise SystemExit(
                f"{name} is no deployment, such as 1000x10 or 200x1-daily."
            )
        return cls(int(match[1]), int(match[2]), match[3] or "monthly")


@dataclass
class Site:
    """A server, and the databases that were built on it."""

    address: str
    bench: Bench

    def administer(self, statement: str, database: str = "postgres") -> psycopg.Cursor:
        with psycopg.connect(
            f"{self.address}/{database}", autocommit=True
        ) as connection:
            return connection.execute(statement)

    def built(self, name: str, template: str, fill: Callable[[str], None]) -> str:
        """The database `name`. If it is missing, `fill` gets the URL of a draft."""
        if not self.administer(
            f"SELECT FROM pg_database WHERE datname = '{name}'"
        ).rowcount:
            draft = f"draft_{name}"
            self.copy(template, draft)
            fill(f"{self.address}/{draft}")
            # Autovacuum would do this in the month between prices.
            self.administer("VACUUM ANALYZE", draft)
            self.administer(f"ALTER DATABASE {draft} RENAME TO {name}")
        return name

    def copy(self, template: str, name: str) -> None:
        self.administer(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
        self.administer(
            f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY FILE_COPY"
        )

    def measure(
        self, built: str, size: Deployment, programs: Path, prices: int
    ) -> None:
        bench = self.bench
        self.copy(built, "bench")
        self.administer("ANALYZE", "bench")
        self.administer("CHECKPOINT")
        with connected(bench.url) as connection:
            write_next_prices(connection, bench.folder / "prices.csv", prices)
        if programs == OUR_PROGRAMS:  # A deployment has stored its settings long since.
            config = load_config(bench.folder / "wavecast.toml")
            with connected(bench.url) as connection:
                store_settings(connection, config, adopt=True)
        storage(bench.url, size.count * size.years)
        bench.run("one new price each", programs, "run", "--format", "csv")
        bench.run("nothing new", programs, "run", "--format", "csv")
        bench.views()


def build(site: Site, size: Deployment, seeds: Seeds, years_replayed: int) -> str:
    def fill(url: str) -> None:
        with connected(url) as connection:
            clone(connection, size.count, size.years)

    replayed = site.built(
        f"seeds_{size.kind}_{years_replayed}",
        "template0",
        lambda url: replay_seeds(Location(database_url=url), seeds, years_replayed),
    )
    return site.built(f"{size.kind}_{size.count}x{size.years}", replayed, fill)


def build_old(site: Site, size: Deployment, checkout: Path, file: Path) -> str:
    def running(script: str, *arguments: object) -> Callable[[str], None]:
        def fill(url: str) -> None:
            programs = checkout / ".venv/bin"
            subprocess.run(
                [
                    programs / "python",
                    "-c",
                    f"import sys{script}",
                    *map(str, arguments),
                ],
                cwd=checkout / "benchmarks",
                env=environment_for(programs, url),
                check=True,
            )

        return fill

    replayed = site.built("seeds_old", "template0", running(OLD_SEEDS, file.resolve()))
    fill = running(OLD_CLONE, size.count, size.years)
    return site.built(f"old_{size.count}x{size.years}", replayed, fill)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("file", type=Path, help="monthly prices")
    parser.add_argument("deployments", nargs="*", metavar="SERIESxYEARS")
    parser.add_argument("--daily", type=Path, help="daily prices")
    parser.add_argument(
        "--beside", nargs="+", default=[], metavar="CHECKOUT SERIESxYEARS"
    )
    parser.add_argument(
        "--home", type=Path, help="keeps the deployments for the next run"
    )
    parser.add_argument(
        "--source-prices",
        type=int,
        default=12,
        help="of each series in the source file",
    )
    parser.add_argument(
        "--rounds", type=int, default=1, help="for a machine whose speed wanders"
    )
    return parser.parse_args()


def measure_all(site: Site, given: argparse.Namespace, upgrades: bool) -> None:
    sizes = {name: Deployment.of(name) for name in given.deployments}
    settings = site.bench.folder / "wavecast.toml"
    for name, size in sizes.items():
        if size.kind == "daily":
            seeds = Seeds.of(given.daily or given.file, "daily", is_driven=False)
        else:
            seeds = Seeds.of(given.file, "monthly", is_driven=size.kind == "driven")
        # The same seeds serve every size, so that they have the same selections.
        years = max(one.years for one in sizes.values() if one.kind == size.kind)
        built = build(site, size, seeds, years)
        settings.write_text(SETTINGS.format(defaults=seeds.defaults))
        print(name, flush=True)
        site.measure(built, size, OUR_PROGRAMS, given.source_prices)
    for name in given.beside[1:]:
        size, checkout = Deployment.of(name), Path(given.beside[0]).absolute()
        built = build_old(site, size, checkout, given.file)
        settings.write_text(SETTINGS.format(defaults=Seeds([], []).defaults))
        print(f"{name}, release 0.1.0", flush=True)
        site.measure(built, size, checkout / ".venv/bin", given.source_prices)
        if upgrades:
            site.bench.run("db upgrade", OUR_PROGRAMS, "db", "upgrade")
            storage(site.bench.url, size.count * size.years)


@contextmanager
def site_in(home: Path, scratch: Path) -> Iterator[Site]:
    server = EmbeddedServer(home)
    with server.use() as url:
        pid = (server.folder / "data/postmaster.pid").read_text().split()[0]
        address = url.rpartition("/")[0]
        yield Site(
            address, Bench(scratch, f"{address}/bench", psutil.Process(int(pid)))
        )


def main() -> None:
    given = arguments()
    with (
        tempfile.TemporaryDirectory() as scratch,
        site_in(given.home or Path(scratch), Path(scratch)) as site,
    ):
        for count in range(1, given.rounds + 1):
            measure_all(site, given, upgrades=count == given.rounds)


if __name__ == "__main__":
    main()
