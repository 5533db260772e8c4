"""Meets a real server of the tests' own while it recovers, stops and starts."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

import psutil
import psycopg
import pytest
from fastapi.testclient import TestClient
from sqlalchemy.exc import OperationalError

from service.store.database import recovery
from service.store.database.connection import Location, engine_for, open_database
from service.store.embedded import EmbeddedServer
from service.store.embedded.address import free_port
from service.web.access import Access
from service.web.app import create_app
from tests.conftest import as_login
from tests.processes import eventually


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = EmbeddedServer(tmp_path_factory.mktemp("recovering"))
    with server.use():
        yield server


def refusal(url):
    try:
        psycopg.connect(url).close()
    except psycopg.OperationalError as error:
        return str(error)
    return ""


@contextmanager
def recovering(url):
    """One backend crashes. Recovery waits for another, which is frozen."""
    with closing(psycopg.connect(url)) as one, closing(psycopg.connect(url)) as other:
        frozen = psutil.Process(other.info.backend_pid)
        frozen.suspend()
        try:
            psutil.Process(one.info.backend_pid).kill()
            eventually(lambda: "recovery mode" in refusal(url))
            yield
        finally:
            with suppress(psutil.NoSuchProcess):
                frozen.resume()
    eventually(lambda: not refusal(url))


@contextmanager
def shutting_down(server, url):
    """A "smart" shutdown waits for the open session."""
    with closing(psycopg.connect(url)) as session:
        psutil.Process(session.info.backend_pid).parent().send_signal(signal.SIGTERM)
        eventually(lambda: "shutting down" in refusal(url))
        yield
    eventually(lambda: not server.is_running())


def ask(location):
    with (
        open_database(location, check_schema=False) as engine,
        engine.connect() as connection,
    ):
        return connection.exec_driver_sql("SELECT 42").scalar()


@pytest.mark.parametrize("is_embedded", [False, True])
def test_a_command_waits_for_recovery_and_says_so_once(server, is_embedded, caplog):
    url = server.ensure_running()
    location = Location(
        database_url=None if is_embedded else url, home=server.folder.parent
    )
    with ThreadPoolExecutor() as threads:
        with recovering(url):
            answer = threads.submit(ask, location)
            eventually(lambda: caplog.messages or answer.done())
            time.sleep(0.3)
        assert answer.result() == 42
    [said] = caplog.messages
    assert "Waiting up to 30 s" in said


def test_a_restart_is_waited_for_even_while_nothing_listens(server, caplog):
    url = server.ensure_running()
    with ThreadPoolExecutor() as threads:
        with shutting_down(server, url):
            answer = threads.submit(ask, Location(database_url=url))
            eventually(lambda: caplog.messages or answer.done())
        time.sleep(0.3)
        server.ensure_running()
        assert answer.result() == 42


def test_the_wait_ends_and_the_web_service_does_not_wait_at_all(
    server, caplog, monkeypatch
):
    url = server.ensure_running()
    engine = engine_for(url)
    client = TestClient(create_app(engine, Access()), base_url="http://localhost")
    with shutting_down(server, url):
        assert [client.get(path).status_code for path in ("/healthz", "/")] == [503] * 2
        assert "wavecast_database_up 0.0" in client.get("/metrics").text
        assert "Waiting" not in caplog.text
        monkeypatch.setattr(recovery, "_LONGEST_WAIT", 0.3)
        for _ in range(2):
            with pytest.raises(OperationalError, match="shutting down"):
                engine.connect()
    assert caplog.text.count("Waiting") == 1


def test_a_wrong_password_database_or_port_fails_at_once(server, caplog):
    url = server.ensure_running()
    started = time.monotonic()
    for wrong, said in (
        (as_login(url, "wavecast", "wrong"), "password authentication failed"),
        (f"{url.rpartition('/')[0]}/absent", "does not exist"),
        (f"postgresql://wavecast@127.0.0.1:{free_port()}/wavecast", "refused"),
    ):
        with pytest.raises(OperationalError, match=said):
            engine_for(wrong).connect()
    assert time.monotonic() - started < 10
    assert caplog.messages == []
