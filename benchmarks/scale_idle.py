"""The CPU of a cycle with nothing new, when series depend on one another.

    python benchmarks/scale_idle.py [COUNT]...

Each deployment has COUNT averages of as many paused daily series, or COUNT monthly
series that all drive one another. The prices are short random walks. The time is that of
this process and PostgreSQL, without start-up: the median of five cycles.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from scale import Bench, site_in

from jobs.cycle import run_cycle
from jobs.loading.load import load
from jobs.running.executors.inline import InlineExecutor
from jobs.running.runtime import Report, Runtime
from jobs.settings.config import Config
from service.series.calendars import Frequency
from service.sources.observations import Observations, Reading
from service.store.database.connection import Location, open_database
from service.store.prices import catalogue

QUICK = {"stale_after_days": 0, "models": ["naive"]}
DAYS = np.busday_offset("2020-01-01", np.arange(130))
MONTHS = np.arange("2020-01", "2021-01", dtype="datetime64[M]").astype("datetime64[D]")


def walks(count: int, periods: np.ndarray, frequency: Frequency) -> Reading:
    moves = np.random.default_rng(0).normal(0, 0.01, (count, len(periods)))
    return Reading(
        tuple(
            Observations(f"walk {number}", periods, values, frequency, None)
            for number, values in enumerate(100 * np.exp(moves.cumsum(axis=1)))
        )
    )


def averages(count: int) -> tuple[dict[str, object], Reading]:
    tables = {f"mean {one}": {"average_of": f"walk {one}"} for one in range(count)}
    return {"defaults": QUICK, "series": tables}, walks(count, DAYS, Frequency.DAILY)


def all_drivers(count: int) -> tuple[dict[str, object], Reading]:
    settings = {"defaults": QUICK | {"drivers": "all"}}
    return settings, walks(count, MONTHS, Frequency.MONTHLY)


def idle_cpu(bench: Bench, settings: dict[str, object], reading: Reading) -> float:
    with open_database(Location(database_url=bench.url)) as engine:
        runtime = Runtime(engine, Config.model_validate(settings), InlineExecutor())
        load(runtime, Report(), reading, "walks", accept=True)
        with engine.begin() as connection:
            for series in catalogue.list_series(connection).values():
                is_daily = series.frequency is Frequency.DAILY
                catalogue.set_paused(connection, series, is_daily)
        seconds = []
        for number in range(6):
            report, before = Report(), time.process_time() + bench.database_cpu()
            run_cycle(runtime, report)
            seconds.append(time.process_time() + bench.database_cpu() - before)
            if report.failures or (number and report.entries):
                raise SystemExit(f"Cycle {number}: {report.summary}")
    return statistics.median(seconds[1:])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("counts", nargs="*", type=int, default=[50, 200])
    counts = parser.parse_args().counts
    with tempfile.TemporaryDirectory() as home, site_in(Path(home), Path(home)) as site:
        for make in (averages, all_drivers):
            for count in counts:
                site.copy("template0", "bench")
                seconds = idle_cpu(site.bench, *make(count))
                print(f"{count} series, {make.__name__}: {seconds:.2f} s", flush=True)


if __name__ == "__main__":
    main()
