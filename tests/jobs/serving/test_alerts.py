import logging
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from logging.handlers import BufferingHandler

import numpy as np
import pytest

from jobs import cycle
from jobs.mending.labels import acknowledge
from jobs.running.runtime import reported
from jobs.serving.addresses import Target
from jobs.serving.alerts import deliver_alerts, queue_alerts
from service.errors import FailedError, RefusedError
from service.forecasting.state import Flag
from service.series.calendars import Frequency
from service.store.operations import retention
from service.store.prices import catalogue
from service.store.reports.episodes import episodes_of
from service.store.results.flags import save_flags
from tests.acceptance.deployment import webhook
from tests.conftest import administer
from tests.series import monthly, walk, write_prices


@pytest.fixture
def hook():
    with webhook() as hook:
        yield hook


def alerting(*hooks):
    return {"urls": [f"json://{hook.host}" for hook in hooks]}


def cycle_and_alert(service):
    service.do(cycle.run_cycle)
    queue_alerts(service.runtime)
    return deliver_alerts(service.runtime)


def test_a_failing_source_alerts_once_per_episode(service, hook, tmp_path):
    path = tmp_path / "prices.csv"
    service.configure(alerts=alerting(hook), sources=[{"path": str(path)}])
    for is_there, sent in ((False, 1), (False, 1), (True, 1), (False, 2), (False, 2)):
        path.unlink(missing_ok=True)
        if is_there:
            write_prices(path, {"tin": monthly(walk(5))})
        assert cycle_and_alert(service) == []
        assert hook.titles == ["a job has failed"] * sent
    assert "No file matches" in hook.received[0]["message"]


def test_a_series_that_works_again_ends_its_episode_even_with_nothing_new(
    service, hook
):
    service.load("tin", monthly(walk(5)))
    service.run()
    for series, sent in (
        ({"linked_to": "absent"}, 1),
        ({}, 1),
        ({"linked_to": "absent"}, 2),
        ({}, 2),
    ):
        service.configure(alerts=alerting(hook), series={"tin": series})
        cycle_and_alert(service)
        assert len(hook.received) == sent
    latest = """
        SELECT status, message FROM job_runs
        WHERE series = 'tin' ORDER BY started_at DESC LIMIT 1
    """
    assert service.query(latest) == [("ok", "working again")]


def test_a_held_load_is_one_alert(service, hook, tmp_path):
    service.load("tin", monthly(walk(30)))
    service.configure(
        alerts=alerting(hook), sources=[{"path": str(tmp_path / "prices.csv")}]
    )
    for factor in (1000, 1000, 100):
        write_prices(tmp_path / "prices.csv", {"tin": monthly(walk(30) * factor)})
        cycle_and_alert(service)
    assert hook.titles == ["a load is held"]
    assert "--accept" in hook.received[0]["message"]


def test_each_address_is_tried_until_it_takes_the_alert_even_after_the_episode(
    service, hook
):
    service.load("tin", monthly(walk(5)))
    with webhook() as flaky:
        flaky.is_down = True
        service.configure({"stale_after_days": 10}, alerts=alerting(hook, flaky))
        for _ in range(2):
            [problem] = cycle_and_alert(service)
            assert "alerts.urls[2]" in problem
        flaky.is_down = False
        service.configure(alerts=alerting(hook, flaky))
        assert cycle_and_alert(service) == cycle_and_alert(service) == []
    assert service.query("SELECT * FROM drift_flags WHERE resolved_at IS NULL") == []
    assert (flaky.refused, flaky.titles, hook.titles) == (
        2,
        ["prices are stale"],
        ["prices are stale"],
    )


def test_many_episodes_are_one_message_however_many_processes_deliver(service, hook):
    service.configure({"stale_after_days": 10}, alerts=alerting(hook))
    for number in range(23):
        service.load(f"metal {number:02}", monthly(walk(3)))
    service.run()
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(queue_alerts, [service.runtime] * 3))
        list(threads.map(deliver_alerts, [service.runtime] * 3))
    [lines] = [message["message"].splitlines() for message in hook.received]
    assert (len(lines), lines[0][:9], lines[-2][:11]) == (
        22,
        "metal 00:",
        "And 3 more.",
    )

    administer(
        service.url,
        "UPDATE wavecast_internal.alerts SET queued_at = now() - interval '1 year'",
    )
    cycle_and_alert(service)
    assert len(hook.received) == 1


@pytest.mark.parametrize(
    "url", ["nonsense://hunter2", "hunter2", "json://${UNSET_VARIABLE}/hunter2"]
)
def test_an_unusable_address_is_refused_without_being_quoted(url, monkeypatch):
    log = BufferingHandler(100)
    monkeypatch.setattr(logging.getLogger(), "handlers", [log])
    with pytest.raises(RefusedError, match=r"alerts.urls\[1\]") as refusal:
        Target("alerts.urls[1]", url).check()
    assert "hunter2" not in str(refusal.value)
    assert log.buffer == []


def test_a_cycle_that_fails_as_a_whole_alerts_once_per_episode(service, hook):
    service.configure(alerts=alerting(hook))
    for fails, sent in ((True, 1), (True, 1), (False, 1), (True, 2)):
        with suppress(FailedError), reported(service.runtime, "run"):
            if fails:
                raise FailedError("The cluster is away.")
        queue_alerts(service.runtime)
        deliver_alerts(service.runtime)
        assert hook.titles == ["a job has failed"] * sent
    assert hook.received[0]["message"] == "The cycle failed: The cluster is away."


def raise_flag(service, model, period, detector="bias", words="ran low"):
    message = f"{model} {words}."
    flag = Flag(model, detector, "live", np.datetime64(period), 5, 4, message)
    with service.runtime.engine.begin() as connection:
        tin = catalogue.list_series(connection)["tin"]
        save_flags(connection, tin.id, Frequency.MONTHLY, [flag])


def alert(service):
    queue_alerts(service.runtime)
    return deliver_alerts(service.runtime)


@pytest.fixture
def flagged(service, hook):
    """One break, which two models have flagged."""
    service.configure(alerts=alerting(hook))
    service.load("tin", monthly(walk(5)))
    raise_flag(service, "wavelet_arima", "2000-02-01")
    raise_flag(service, "published", "2000-03-01")
    return service


def test_one_break_is_one_line_in_the_published_forecasts_words(flagged, hook):
    alert(flagged)
    raise_flag(flagged, "arima", "2000-04-01")
    alert(flagged)
    assert [one["message"].splitlines() for one in hook.received] == [
        [
            "tin: published ran low.",
            "To mark it as seen: wavecast acknowledge SERIES --note TEXT",
        ]
    ]


def test_a_break_in_which_the_ranges_fail_is_told_in_those_words(flagged, hook):
    raise_flag(flagged, "published", "2000-04-01", "coverage", "has failing ranges")
    alert(flagged)
    [sent] = hook.received
    assert sent["message"].splitlines()[:-1] == ["tin: published has failing ranges."]
    with flagged.runtime.engine.connect() as connection:
        [episode] = episodes_of(connection, ["tin"], open_only=True)
    assert episode.lead.message == "published has failing ranges."
    assert episode.also_flagged == "published (bias), wavelet_arima (bias)"


@pytest.mark.parametrize("told", ["wavelet_arima", "published"])
def test_a_break_is_not_told_again_whichever_of_its_flags_was_told(flagged, hook, told):
    """Release 0.1.0 kept its alerts by flag. The one that it told may have ended."""
    alert(flagged)
    raise_flag(flagged, "arima", "2000-04-01")
    administer(
        flagged.url,
        f"""
        SET search_path = wavecast_internal;
        UPDATE alerts SET queued_at = now() - interval '1 year',
            episode = (SELECT id FROM flags WHERE model = '{told}');
        UPDATE flags SET resolved_at = now() WHERE model <> 'arima'
        """,
    )
    with flagged.runtime.engine.begin() as connection:
        retention.prune_logs(connection, days=30)
    alert(flagged)
    assert len(hook.received) == 1


@pytest.mark.parametrize("is_queued", [False, True])
def test_what_was_acknowledged_before_it_was_told_is_not_told(flagged, hook, is_queued):
    if is_queued:
        queue_alerts(flagged.runtime)
    flagged.do(acknowledge, "tin", None)
    raise_flag(flagged, "arima", "2000-04-01")
    assert (alert(flagged), hook.received) == ([], [])
    raise_flag(flagged, "published", "2001-04-01")
    alert(flagged)
    assert hook.titles == ["forecasts have drifted"]


def test_a_waiting_alert_is_dropped_when_its_flags_become_void(flagged, hook):
    queue_alerts(flagged.runtime)
    administer(
        flagged.url,
        "UPDATE wavecast_internal.flags SET void_reason = 'typo', resolved_at = now()",
    )
    assert (alert(flagged), hook.received) == ([], [])
