import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from jobs.serving.schedule import CronTrigger, Scheduler

EVERY_SECOND = "* * * * * *"


def fire_times(expression, zone, start, count):
    """The trigger's next times in UTC, requested the way APScheduler requests them."""
    trigger, now = (
        CronTrigger(expression, ZoneInfo(zone)),
        datetime.fromisoformat(f"{start}Z"),
    )
    previous, times = None, []
    for _ in range(count):
        previous = trigger.get_next_fire_time(previous, now)
        times.append(f"{previous.astimezone(UTC):%m-%d %H:%M}")
    return times


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("0 6 * * 0", ["01-05 06:00", "01-12 06:00"]),
        ("0 6 * * 7", ["01-05 06:00", "01-12 06:00"]),
        ("0 6 * * 1-5", ["01-01 06:00", "01-02 06:00", "01-03 06:00", "01-06 06:00"]),
        ("0 6 7 * fri", ["01-03 06:00", "01-07 06:00", "01-10 06:00"]),
        ("@monthly", ["02-01 00:00", "03-01 00:00"]),
    ],
)
def test_days_are_read_as_cron_reads_them(expression, expected):
    wednesday = "2025-01-01T00:00"
    assert fire_times(expression, "UTC", wednesday, len(expected)) == expected


# In 2025 Berlin went from UTC+1 to UTC+2 on 30 March, and back on 26 October. Both
# changes were at 01:00 UTC.
@pytest.mark.parametrize(
    ("expression", "start", "expected"),
    [
        pytest.param(
            "0 0 * * *",
            "03-29T12:00",
            ["03-29 23:00", "03-30 22:00"],
            id="no day is skipped",
        ),
        pytest.param(
            "30 2 * * *",
            "03-29T12:00",
            ["03-30 01:00", "03-31 00:30"],
            id="a skipped time fires",
        ),
        pytest.param(
            "30 2 * * *",
            "10-25T12:00",
            ["10-26 00:30", "10-27 01:30"],
            id="a repeated time, once",
        ),
        pytest.param(
            "30 2 * * *",
            "10-26T01:10",
            ["10-27 01:30"],
            id="started in the repeated hour",
        ),
        pytest.param(
            "30 * * * *",
            "10-26T00:00",
            ["10-26 00:30", "10-26 01:30", "10-26 02:30"],
            id="autumn",
        ),
        pytest.param(
            "30 * * * *",
            "03-30T00:00",
            ["03-30 00:30", "03-30 01:30", "03-30 02:30"],
            id="spring",
        ),
    ],
)
def test_clock_changes(expression, start, expected):
    assert (
        fire_times(expression, "Europe/Berlin", f"2025-{start}", len(expected))
        == expected
    )


def test_the_next_fire_time_is_the_earliest_of_all():
    before = datetime.now(UTC)
    assert (
        before
        < Scheduler(["@yearly", EVERY_SECOND]).next_fire_time
        <= datetime.now(UTC) + timedelta(seconds=1)
    )
    assert Scheduler([]).next_fire_time is None


def test_the_scheduler_calls_at_start_and_is_due_until_the_call_ends():
    scheduler, due = Scheduler(["@yearly"]), []
    before = datetime.now(UTC)
    scheduler.run(lambda: (due.append(scheduler.due_since), scheduler.stop()))
    assert len(due) == 1
    assert before <= due[0] <= datetime.now(UTC)
    assert scheduler.due_since is None


def test_times_missed_during_a_long_call_become_one_late_call():
    scheduler, due, ended = Scheduler([EVERY_SECOND]), [], []

    def call():
        due.append(scheduler.due_since)
        if len(due) == 1:
            time.sleep(3.2)
        ended.append(datetime.now(UTC))
        if len(due) == 3:
            scheduler.stop()

    scheduler.run(call)
    assert due[1] < ended[0] < due[2]


def test_a_failed_call_is_logged_and_the_scheduler_goes_on(caplog):
    scheduler, outcomes = (
        Scheduler([EVERY_SECOND]),
        [OSError("database away"), KeyboardInterrupt()],
    )

    def call():
        raise outcomes.pop(0)

    with pytest.raises(KeyboardInterrupt):
        scheduler.run(call)
    assert "database away" in caplog.text
