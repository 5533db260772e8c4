"""The time of `wavecast ingest`, against pandas' read_csv plus a bare COPY.

    python benchmarks/ingest_speed.py [FILE] [--rows N]...

FILE is a `series,date,value` CSV. Without it, a file of random walks is written for
each size. Everything runs in a temporary embedded database.

Times are the CPU seconds of client and server together, so they hold on a busy machine.
Each measurement starts a fresh process, and the lowest of the repeats is shown.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import uuid
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import psutil
import psycopg

from service.sources.files import read_file
from service.sources.options import ReadOptions
from service.store.embedded import EmbeddedServer

DAYS_PER_SERIES = 10_000
WAVECAST = [sys.executable, "-c", "from jobs.cli.main import main; main()"]
PEER = """
import sys, pandas, psycopg
pandas.read_csv(sys.argv[1])
with psycopg.connect(sys.argv[2]) as connection, open(sys.argv[1], "rb") as file:
    connection.execute("CREATE TABLE prices (series text, date date, value float8)")
    statement = "COPY prices FROM STDIN (FORMAT csv, HEADER)"
    with connection.cursor().copy(statement) as copy:
        while block := file.read(2**20):
            copy.write(block)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def write_prices(path: Path, rows: int) -> Path:
    random = np.random.default_rng(0)
    days = np.busday_offset("1985-01-01", np.arange(DAYS_PER_SERIES)).astype(str)
    with path.open("w") as file:
        file.write("series,date,value\n")
        for number in range(max(rows // DAYS_PER_SERIES, 1)):
            walk = 100 * np.exp(np.cumsum(random.normal(0, 0.01, len(days))))
            file.writelines(
                f"series_{number},{day},{price:.4f}\n"
                for day, price in zip(days, walk, strict=True)
            )
    return path


def server_seconds(postmaster: psutil.Process) -> float:
    """The CPU time of the server's finished connections."""
    time.sleep(0.5)  # for the last one to exit
    times = postmaster.cpu_times()
    return float(times.children_user + times.children_system)


def run(command: list[str], url: str, folder: Path, postmaster: psutil.Process) -> Cost:
    before = server_seconds(postmaster)
    environment = os.environ | {"WAVECAST_DATABASE_URL": url}
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(
            command, env=environment, cwd=folder, stdout=output, stderr=output
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            output.seek(0)
            sys.exit(output.read())
    return Cost(
        usage.ru_utime + usage.ru_stime + server_seconds(postmaster) - before,
        usage.ru_maxrss / 1024,
    )


def new_database(server: str) -> str:
    name = f"speed_{uuid.uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return urlsplit(server)._replace(path=f"/{name}").geturl()


def reader_ratio(path: Path, repeats: int) -> float:
    """The reader's CPU time ÷ read_csv's, without their imports."""
    least = []
    for read in (lambda: read_file(path, ReadOptions()), lambda: pd.read_csv(path)):
        times = []
        for _ in range(repeats):
            start = time.process_time()
            read()
            times.append(time.process_time() - start)
        least.append(min(times))
    return least[0] / least[1]


def compare(
    path: Path, repeats: int, server: str, folder: Path, postmaster: psutil.Process
) -> None:
    """Prints the cost of the peer, of a first ingest, and of a repeated one."""
    ingest = [*WAVECAST, "ingest", str(path)]
    peers, loads = [], []
    for _ in range(repeats):
        url = new_database(server)
        peer_command = [sys.executable, "-c", PEER, str(path), url]
        peers.append(run(peer_command, url, folder, postmaster))
        loads.append(run(ingest, url, folder, postmaster))
    again = run(ingest, url, folder, postmaster)
    peer = min(cost.seconds for cost in peers)
    load = min(cost.seconds for cost in loads)
    peak = max(cost.megabytes for cost in (*loads, again))
    print(
        f"{path.name:12}{peer:8.2f}{load:10.2f}{load / peer:7.1f}{peak:9.0f}"
        f"{again.seconds:9.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("file", type=Path, nargs="?")
    parser.add_argument("--rows", type=int, action="append")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sizes = arguments.rows or [250_000, 500_000, 1_000_000, 2_000_000]
        paths = (
            [arguments.file.resolve()]
            if arguments.file
            else [write_prices(folder / f"{n}.csv", n) for n in sizes]
        )
        with EmbeddedServer(folder / "home").use() as server:
            with psycopg.connect(server) as connection:
                postmaster = psutil.Process(connection.info.backend_pid).parent()
            print("file          peer s  ingest s  ratio  peak MB  again s")
            for path in paths:
                compare(path, arguments.repeats, server, folder, postmaster)
        # This comes last, because a child's peak memory starts from its parent's.
        for path in paths:
            ratio = reader_ratio(path, arguments.repeats)
            print(f"{path.name}: the reader alone takes {ratio:.1f} times read_csv")


if __name__ == "__main__":
    main()
