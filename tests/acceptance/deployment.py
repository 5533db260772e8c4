"""Prices and settings for a real service, and ways to watch it or hold it up."""

import json
import re
import threading
import urllib.error
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, HTTPServer

import psutil
import psycopg

from jobs.cycle import run_cycle
from jobs.running.executors.inline import InlineExecutor
from jobs.running.runtime import Report, Runtime
from jobs.settings.config import load_config
from service.store.database.connection import Location, open_database
from tests import views
from tests.processes import eventually
from tests.series import broken, monthly, walk, write_prices

# Real fits, of pinned models on short windows.
SETTINGS = """
[[sources]]
path = "prices.csv"
[defaults]
horizon = 2
stale_after_days = 0
models = [
    "arima(window=40,max_order=1)",
    "wavelet_arima(transform=modwt,wavelet=haar,levels=1,window=40,max_order=1)",
]
"""
EVERY_SECOND = "[schedule]\ncron = '* * * * * *'\n"
# Hours of work for a series named `endless`.
ENDLESS = "[series.endless]\nmodels = []\nsearch = 'full'\nwavelet = {window = 600}\n"

CALM, ROUGH = 152, 157
"""Numbers of prices. Between the two, copper drifts and is re-selected."""
_PRICES = {"copper": broken(CALM, ROUGH - CALM, 10), "zinc": walk(ROUGH + 10, seed=1)}


def publish(folder, count, **others):
    """Replaces the price file in one step, so that nobody reads half of it."""
    prices = {name: monthly(values[:count]) for name, values in _PRICES.items()}
    prices |= {
        name: monthly(values, start="1950-01") for name, values in others.items()
    }
    write_prices(folder / "draft.csv", prices).rename(folder / "prices.csv")


def cycle_here(folder, url):
    """A cycle in the test's own process, which saves starting one."""
    with open_database(Location(database_url=url)) as engine:
        report = Report()
        run_cycle(
            Runtime(engine, load_config(folder / "wavecast.toml"), InlineExecutor()),
            report,
        )
    assert not report.failures


def results(url):
    return views.snapshot(url, views.TIMING)


@contextmanager
def blocked_at(url, table):
    """Makes writes to `table` wait until the block ends.

    Yields a function that returns as soon as a write is waiting.
    """
    waiting = """
        SELECT 1 FROM pg_locks JOIN pg_database ON oid = database
        WHERE NOT granted AND relation = %s::regclass AND datname = current_database()
    """
    connection = psycopg.connect(url)
    try:
        connection.execute(f"LOCK wavecast_internal.{table} IN SHARE MODE")
        yield lambda: eventually(
            lambda: connection.execute(
                waiting, [f"wavecast_internal.{table}"]
            ).fetchone()
        )
    finally:
        connection.close()


def workers_of(pid):
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        try:
            found += [child] if "spawn_main" in " ".join(child.cmdline()) else []
        except psutil.Error:
            continue
    return found


def await_log(process, text, times=1):
    def has_said():
        said = process.log.read_text()
        assert process.poll() is None, said
        assert "Traceback" not in said, said
        return said.count(text) >= times

    eventually(has_said, patience=120)


def get(server, path, password=None):
    """The status and the text of a page of a running `serve`."""
    await_log(server, "Web pages")
    address = re.search(r"http://127.0.0.1:\d+", server.log.read_text())[0]
    headers = {"Authorization": f"Bearer {password}"} if password else {}
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        reply = opener.open(
            urllib.request.Request(address + path, headers=headers), timeout=60
        )
    except urllib.error.HTTPError as error:
        reply = error
    with reply:
        return reply.status, reply.read().decode()


@dataclass
class Webhook:
    host: str = ""
    is_down: bool = False
    refused: int = 0
    received: list = field(default_factory=list)

    @property
    def titles(self):
        return [
            message["title"].removeprefix("wavecast: ") for message in self.received
        ]


@contextmanager
def webhook():
    """A loopback server that takes Apprise's json:// messages.

    It refuses any GET, and echoes the address and credentials as a careless API would.
    """
    hook = Webhook()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if hook.is_down:
                hook.refused += 1
                self.answer(500)
            else:
                hook.received.append(message)
                self.answer(200)

        def do_GET(self):
            self.answer(403)

        def answer(self, status):
            body = f"{self.path} {self.headers['Authorization']}".encode()
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        hook.host = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield hook
        finally:
            server.shutdown()
