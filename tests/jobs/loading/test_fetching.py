import threading
import zlib
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from jobs import cycle, ingest
from jobs.ingest import ingest_sources
from jobs.loading import fetching
from service.sources.providers.remote import WebSource
from service.store.database import locks

MONTH_ENDS = "date,value\n2024-01-31,1\n2024-02-29,2\n2024-03-31,3\n"


@pytest.fixture
def loads(monkeypatch):
    """The labels of the sources loaded so far, and an event for each load."""
    labels, loaded, load = [], threading.Event(), ingest.load

    def recording(runtime, report, reading, source, *rest):
        changed = load(runtime, report, reading, source, *rest)
        labels.append(source)
        loaded.set()
        return changed

    monkeypatch.setattr(ingest, "load", recording)
    monkeypatch.setattr(fetching, "_PATIENCE", 0.05)
    return labels, loaded


def web(server, name, **settings):
    url = f"{server.url}/{name}.csv"
    return {"type": "http", "name": name, "url": url, "pause": 0, **settings}


def test_sources_that_hang_hold_up_no_other(service, serve, loads):
    """The slow ones answer only after the last source's prices are stored."""
    labels, loaded = loads

    def answer(request):
        if request.path != "/quick.csv":
            loaded.wait(20)
        return 200, {}, MONTH_ENDS

    server = serve(answer)
    slow = [f"slow{number}" for number in range(fetching._MOST_AT_ONCE + 1)]
    service.configure(sources=[web(server, name) for name in [*slow, "quick"]])
    assert not service.do(ingest_sources).failures
    assert (labels[0], sorted(labels[1:])) == ("quick", slow)


def test_sources_are_fetched_together_and_loaded_in_the_order_listed(
    service, serve, loads, monkeypatch
):
    monkeypatch.setattr(fetching, "_PATIENCE", 60)
    second_came = threading.Event()

    def answer(request):
        if request.path == "/second.csv":
            second_came.set()
        return 200 if second_came.wait(20) else 404, {}, MONTH_ENDS

    server = serve(answer)
    service.configure(sources=[web(server, "first"), web(server, "second")])
    service.do(ingest_sources)
    assert loads[0] == ["first", "second"]


def test_a_lone_new_price_waits_for_the_slow_source_that_shows_its_frequency(
    service, serve, loads, tmp_path
):
    labels, loaded = loads
    server = serve(lambda request: loaded.wait(20) and (200, {}, MONTH_ENDS))
    (tmp_path / "tin.csv").write_text("date,value\n2024-04-30,4\n")
    (tmp_path / "zinc.csv").write_text(MONTH_ENDS)
    files = [
        {"path": f"{tmp_path}/{name}.csv", "name": name} for name in ("tin", "zinc")
    ]
    service.configure(sources=[web(server, "history", series="tin"), *files])
    assert not service.do(ingest_sources).failures
    assert labels == ["zinc", "history", "tin"]
    assert service.column("SELECT frequency FROM series") == ["monthly"] * 2


def test_a_fetch_that_never_ends_is_given_up(service, serve, monkeypatch):
    monkeypatch.setattr(WebSource, "longest_fetch", 0.05)
    done = threading.Event()
    server = serve(lambda request: done.wait(20) and (200, {}, MONTH_ENDS))
    service.configure(sources=[web(server, "tin")])
    [failure] = service.do(ingest_sources).failures
    done.set()
    assert failure.message.startswith("tin: It had not arrived after")


def test_a_source_that_another_process_has_is_fetched_after_it(service, serve, loads):
    labels, loaded = loads
    server = serve(lambda request: (200, {}, MONTH_ENDS))
    service.configure(sources=[web(server, "tin"), web(server, "zinc")])
    with ThreadPoolExecutor(1) as threads:
        with service.runtime.engine.begin() as other:
            locks.wait_for(other, locks.Lock.SOURCE, zlib.crc32(b"tin") >> 1)
            ingesting = threads.submit(service.do, ingest_sources)
            assert loaded.wait(20)
            assert [request.path for request in server.requests] == ["/zinc.csv"]
        ingesting.result()
    assert labels == ["zinc", "tin"]


@pytest.mark.parametrize("code", ["57014", "25P04", "53100"])
def test_the_databases_own_failure_is_not_laid_on_a_source(
    service, serve, monkeypatch, code
):
    def failing(runtime, *rest):
        with psycopg.connect(service.url) as connection:
            connection.execute(f"DO $$ BEGIN RAISE SQLSTATE '{code}'; END $$")

    monkeypatch.setattr(ingest, "load", failing)
    service.configure(sources=[web(serve(lambda _: (200, {}, MONTH_ENDS)), "tin")])
    with pytest.raises(psycopg.Error):
        service.do(ingest_sources)
    assert service.query("SELECT * FROM failures") == []


def test_a_cycle_forecasts_what_needs_no_hanging_source_while_it_waits(
    service, serve, monkeypatch, tmp_path
):
    """The source answers only after the others' forecasts are stored."""
    history = "date,value\n" + "".join(
        f"{2020 + n // 12}-{n % 12 + 1:02},{100 + n * 7 % 11}\n" for n in range(40)
    )
    answers, meanwhile = threading.Event(), []
    run_without = cycle._run_without

    def origins():
        found = "SELECT series FROM latest_forecasts WHERE origin = '2023-05-01'"
        return set(service.column(found))

    def watching(*arguments):
        run_without(*arguments)
        meanwhile.append(origins())
        answers.set()

    server = serve(lambda request: answers.wait(20) and (200, {}, history))
    service.configure(
        {"models": ["naive"], "horizon": 1},
        sources=[web(server, "tin"), {"path": f"{tmp_path}/zinc.csv"}],
        series={"solder": {"formula": "tin + zinc"}, "twice": {"formula": "2 * zinc"}},
    )
    (tmp_path / "zinc.csv").write_text(history)
    answers.set()
    service.run()

    history += "2023-05,104\n"
    (tmp_path / "zinc.csv").write_text(history)
    answers.clear()
    monkeypatch.setattr(cycle, "_run_without", watching)
    monkeypatch.setattr(fetching, "_PATIENCE", 0.05)
    monkeypatch.setattr(fetching, "_LONG_WAIT", 0.05)
    assert not service.run().failures
    assert meanwhile == [{"zinc", "twice"}]
    assert origins() == {"zinc", "twice", "tin", "solder"}
