"""A reader of the manual, with an empty folder, an embedded server and no internet."""

import http.client
import logging
import os
import queue
from contextlib import closing, nullcontext
from dataclasses import dataclass, field
from functools import cache
from urllib.parse import urlsplit

import httpx
import pytest
import typer.main

from jobs.running.executors import opening
from jobs.running.executors.inline import InlineExecutor
from jobs.serving import serve
from jobs.serving.schedule import Scheduler
from service.store.database import connection
from service.store.embedded import EmbeddedServer
from tests import views
from tests.conftest import administer
from tests.manual.reader import Reader

_DELETIONS = """
    SELECT string_agg(format('DELETE FROM %I.%I;', schemaname, tablename), '')
    FROM pg_tables
    WHERE schemaname = 'wavecast_internal' AND tablename <> 'alembic_version'
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """The pages make logins and pin the server, so they get one of their own."""
    folder = tmp_path_factory.mktemp("manual")
    server = EmbeddedServer(folder)
    try:
        with server.use() as url:
            administer(url, "ALTER SYSTEM SET fsync = off")
            administer(url, "SELECT pg_reload_conf()")
            yield folder
    finally:
        server.stop()


@pytest.fixture(scope="module")
def _started_once(home):
    """Commands share their parser and their connections, and start no workers.

    Making those anew would cost more than all the rest.
    """
    engine_for, engines = connection.engine_for, {}

    def shared_engine(url, restart=None):
        if url not in engines:
            engines[url] = engine_for(url)
            engines[url].dispose = lambda: None
        return engines[url]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(connection, "engine_for", shared_engine)
        patch.setattr("typer.testing._get_command", cache(typer.main.get_command))
        patch.setattr(
            opening, "open_executor", lambda *_: nullcontext(InlineExecutor())
        )
        yield
    for engine in engines.values():
        engine.pool.dispose()


@pytest.fixture
def reader(home, _started_once, tmp_path, monkeypatch, web, served):
    url = EmbeddedServer(home).url()
    # The tables are emptied, in any order, since that is quicker than making new ones.
    ((deletions,),) = views.query(url, _DELETIONS)
    administer(url, f"SET session_replication_role = replica; {deletions or ''}")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WAVECAST_HOME", str(home))
    # A database address with no port leads to this server too.
    monkeypatch.setenv("PGHOSTADDR", urlsplit(url).hostname)
    monkeypatch.setenv("PGPORT", str(urlsplit(url).port))
    return Reader(url, monkeypatch.setenv)


@dataclass
class Web:
    pages: dict[str, bytes] = field(default_factory=dict)
    asked: list[str] = field(default_factory=list)


@pytest.fixture
def web(monkeypatch):
    """Answers the sources' requests, before they reach a socket."""
    web = Web()

    def answer(transport, request):
        web.asked.append(str(request.url))
        return httpx.Response(200, content=web.pages[str(request.url)])

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", answer)
    return web


@pytest.fixture
def served(monkeypatch, caplog):
    """Makes `serve` take a free port, and stop after a cycle. Lists its outlook pages."""
    pages, ports = [], []
    listen = serve.listen

    def on_a_free_port(host, port):
        listener = listen(host, 0)
        ports.append(listener.getsockname()[1])
        return listener

    def run_once(scheduler, start_cycle):
        records = queue.Queue()
        monkeypatch.setattr(caplog.handler, "emit", records.put)
        start_cycle()
        while not (record := records.get()).getMessage().startswith("Cycle done"):
            assert record.levelno < logging.ERROR, record.getMessage()
        pages.append(_page(ports[-1], "/outlook"))
        raise KeyboardInterrupt

    caplog.set_level(logging.INFO, "jobs")
    monkeypatch.setattr("jobs.cli.commands.serve.start_logging", lambda as_json: None)
    monkeypatch.setattr(serve, "listen", on_a_free_port)
    monkeypatch.setattr(Scheduler, "run", run_once)
    return pages


def _page(port, path):
    password = os.environ.get("WAVECAST_WEB_PASSWORD", "")
    with closing(http.client.HTTPConnection("127.0.0.1", port)) as client:
        client.request("GET", path, headers={"Authorization": f"Bearer {password}"})
        response = client.getresponse()
        assert response.status == 200
        return response.read().decode()
