from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Barrier

import pytest

from jobs import cycle
from jobs.monitor import monitor
from jobs.running.executors.inline import InlineExecutor
from jobs.running.executors.interface import ExecutorDownError
from jobs.running.tasks import refit_without_selecting
from service.store.database.errors import is_outage
from tests.acceptance.deployment import blocked_at
from tests.conftest import administer
from tests.series import PINNED, broken, monthly, walk, write_prices

END_OUR_SESSIONS = (
    "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity "
    "WHERE datname = current_database() AND application_name = 'wavecast'"
)


class Watching(InlineExecutor):
    def __init__(self, before_task):
        self.before_task = before_task

    def submit(self, function, *args, time_limit=None):
        self.before_task(args[0])
        return super().submit(function, *args)


def test_every_refit_is_stored_before_a_drifted_changed_or_new_series_starts_to_select(
    service,
):
    drifting, calm, stored = monthly(broken(152, 5, 0)), monthly(walk(6)), []
    service.configure(PINNED)
    service.load("a drifts", drifting, slice(152))
    for name in ("b changes", "y", "z"):
        service.load(name, calm, slice(5))
    service.run()
    service.load("a drifts", drifting)
    for name in ("b changes", "c is new", "y", "z"):
        service.load(name, calm)
    service.configure(PINNED, series={"b changes": {"horizon": 1}})

    def look(function):
        if function is not refit_without_selecting:
            stored.append(
                service.query(
                    "SELECT count(DISTINCT origin) FROM forecasts WHERE series >= 'y' "
                    "GROUP BY series"
                )
            )

    service.runtime = replace(service.runtime, executor=Watching(look))
    selected = {
        entry.series for entry in service.run().entries if entry.job == "select"
    }
    assert selected == {"a drifts", "b changes", "c is new"}
    assert stored == [[(2,), (2,)]] * 3


def test_a_drift_that_began_and_ended_during_one_catch_up_gets_a_selection(
    service,
):
    timeline = monthly(broken(152, 3, 16))
    service.configure(PINNED)
    for count in (152, 171):
        service.load("copper", timeline, slice(count))
        service.run()
    flags = service.query("SELECT reselected_origin, resolved_origin FROM drift_flags")
    assert flags
    assert all(flag.reselected_origin and flag.resolved_origin for flag in flags)


def test_a_lost_connection_costs_a_second_try_and_no_failure(service):
    ending = [END_OUR_SESSIONS]
    service.load("tin", monthly(walk(5)))
    executor = Watching(lambda _: ending and administer(service.url, ending.pop()))
    service.runtime = replace(service.runtime, executor=executor)
    assert [entry.job for entry in service.run().entries] == ["select", "forecast"]
    assert not ending


def test_a_source_is_not_blamed_for_losing_the_database(service, tmp_path):
    path = write_prices(tmp_path / "prices.csv", {"tin": monthly(walk(5))})
    service.configure(sources=[{"path": str(path)}])
    with ThreadPoolExecutor(1) as thread, blocked_at(service.url, "prices") as reached:
        running = thread.submit(service.run)
        reached()
        administer(service.url, END_OUR_SESSIONS)
        assert is_outage(running.exception(60))
    assert service.query("SELECT * FROM job_runs") == []


def test_a_cluster_that_is_away_fails_the_cycle_and_no_series(service):
    def refuse(_):
        raise ExecutorDownError("no workers")

    service.load("tin", monthly(walk(5)))
    service.runtime = replace(service.runtime, executor=Watching(refuse))
    with pytest.raises(ExecutorDownError):
        service.run()
    assert service.query("SELECT * FROM job_runs WHERE status = 'failed'") == []


def test_a_fit_that_raises_is_logged_whatever_its_message_holds(service):
    def fail(_):
        raise ValueError("a\0b\udc80")

    service.load("tin", monthly(walk(5)))
    service.runtime = replace(service.runtime, executor=Watching(fail))
    assert len(service.do(cycle.run_cycle).failures) == 1
    assert service.query("SELECT message FROM job_runs WHERE status = 'failed'") == [
        (r"ValueError: a\0b\udc80",)
    ]


def test_a_series_shows_its_latest_failure_until_the_job_that_failed_works(service):
    service.load("tin", monthly(walk(5)))
    service.load("zinc", monthly(walk(5)))
    for link, said in (
        ("absent", "there is no series 'absent'"),
        ("zinc", "zinc is monthly, not daily"),
    ):
        service.configure(series={"tin": {"linked_to": link}})
        service.do(cycle.run_cycle)
        service.load("tin", monthly(walk(6)))
        service.do(monitor)
        [failing] = service.query("SELECT series, message FROM failures")
        assert failing.series == "tin"
        assert said in failing.message
    service.configure()
    service.run()
    assert service.query("SELECT * FROM failures") == []


def test_workers_that_join_during_a_cycle_are_given_work(service, monkeypatch):
    monkeypatch.setattr("jobs.running.dispatch._RECOUNT_INTERVAL", 0)
    together = Barrier(5, timeout=30)

    def join_and_wait(_):
        executor.workers = 5
        together.wait()

    executor = Watching(join_and_wait)
    for name in "abcde":
        service.load(name, monthly(walk(5)))
    service.runtime = replace(service.runtime, executor=executor)
    assert {entry.series for entry in service.run().entries} == set("abcde")


def test_a_mistyped_name_in_the_settings_gets_a_suggestion(service):
    service.load("copper", monthly(walk(5)))
    service.configure(series={"coper": {"horizon": 2}})
    assert service.run().warnings == [
        "The settings name series that have no prices: coper. Did you mean 'copper'?"
    ]
