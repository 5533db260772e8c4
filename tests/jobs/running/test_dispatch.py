"""Batches must change no result, and spread no failure."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Barrier

import pytest

from jobs import cycle
from jobs.loading.load import load
from jobs.running.executors.inline import InlineExecutor
from service.sources.observations import Observations, Reading
from service.store.database import locks
from service.store.prices import catalogue
from tests import views
from tests.series import monthly, walk

NAIVE_ONLY = {"models": [], "horizon": 2}
PRICES = {name: monthly(walk(12, seed)) for seed, name in enumerate("abcd")}


class Recording(InlineExecutor):
    """Notes how many series each task has, and fails those with a certain price."""

    def __init__(self, poison=None):
        self.sizes, self.poison = [], poison

    def submit(self, function, *args, time_limit=None):
        self.sizes.append(len(args[1]))
        if any(task.timeline.values[-1] == self.poison for task in args[1]):
            return super().submit(divmod, 1, 0)
        return super().submit(function, *args)


def load_all(service, prices, count):
    service.do(
        load,
        Reading(
            tuple(
                Observations(
                    name, one.periods[:count], one.values[:count], one.frequency, None
                )
                for name, one in prices.items()
            )
        ),
        "test",
        False,
    )


def refit_with(service, executor):
    service.runtime = replace(service.runtime, executor=executor)
    return service.do(cycle.run_cycle)


@pytest.fixture
def due(service):
    """Four series that only need a refit."""
    service.configure(NAIVE_ONLY)
    load_all(service, PRICES, 11)
    service.run()
    load_all(service, PRICES, 12)
    return service


def refitted(service):
    return service.column(
        "SELECT DISTINCT series FROM latest_forecasts WHERE NOT is_outdated ORDER BY 1"
    )


def test_a_batch_stores_what_its_series_would_one_by_one(deploy):
    own = {"b": {"horizon": 3, "accuracy_window": 2}, "c": {"models": ["pooled_mar"]}}
    together, alone, executor = deploy(), deploy(), Recording()
    together.runtime = replace(together.runtime, executor=executor)
    for service in (together, alone):
        service.configure(NAIVE_ONLY, series=own)
    for count in range(9, 13):
        for service in (together, alone):
            load_all(service, PRICES, count)
        together.run()
        for name in PRICES:
            assert not alone.do(cycle.run_cycle, [name]).failures
    assert executor.sizes == [1, 1, 1, 1, 4, 4, 4]
    assert together.snapshot(views.TIMING) == alone.snapshot(views.TIMING)


def test_a_series_that_fails_its_batch_fails_alone_and_then_stays_out_of_batches(due):
    executor = Recording(poison=PRICES["b"].values[-1])
    assert [entry.series for entry in refit_with(due, executor).failures] == ["b"]
    assert executor.sizes == [4, 1, 1, 1, 1]
    assert refitted(due) == ["a", "c", "d"]
    assert due.column("SELECT DISTINCT series FROM forecast_errors ORDER BY 1") == [
        "a",
        "c",
        "d",
    ]

    load_all(
        due, {name: monthly([*one.values, 100]) for name, one in PRICES.items()}, 13
    )
    executor = Recording()
    assert not refit_with(due, executor).failures
    assert executor.sizes == [3, 1]


def test_a_batch_does_not_wait_for_a_series_that_another_process_holds(due):
    with due.runtime.engine.connect() as other:
        locks.wait_for(other, locks.Lock.SERIES, catalogue.list_series(other)["c"].id)
        seen = []

        def look_and_let_go():
            seen.append(refitted(due))
            other.rollback()

        due.runtime = replace(due.runtime, on_refitted=look_and_let_go)
        due.run()
    assert seen == [["a", "b", "d"]]
    assert refitted(due) == list(PRICES)


def test_selections_keep_more_workers_busy_than_there_are_connections(
    service, monkeypatch
):
    monkeypatch.setattr("jobs.running.dispatch._MOST_THREADS", 2)
    counts = []
    query = """
        SELECT count(DISTINCT pid) FROM pg_locks JOIN pg_database ON oid = database
        WHERE classid = %s AND datname = current_database()
    """
    together = Barrier(
        8,
        lambda: counts.extend(service.column(query, int(locks.Lock.SERIES))),
        timeout=60,
    )

    def with_all_others(function, *args):
        together.wait()
        return function(*args)

    class Threads:
        workers = 8

        def submit(self, function, *args, time_limit=None):
            return threads.submit(with_all_others, function, *args)

    service.configure(NAIVE_ONLY)
    load_all(service, {str(n): monthly(walk(5, n)) for n in range(8)}, 5)
    with ThreadPoolExecutor(8) as threads:
        assert not refit_with(service, Threads()).failures
    assert counts == [2]
    assert len(refitted(service)) == 8
