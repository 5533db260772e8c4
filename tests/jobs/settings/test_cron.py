from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from jobs.settings.cron import check_cron, next_fire_time


@pytest.mark.parametrize(
    ("expression", "reason"),
    [
        ("", "wrong number of fields"),
        ("daily", "wrong number of fields"),
        ("60 * * * *", "bad minute"),
        ("*/0 * * * *", "bad minute"),
        ("0 ² * * *", "bad hour"),
        ("0 0 30 2 *", "bad day-of-month"),
        ("0 0 */31 2 1#5", "never comes"),
    ],
)
def test_a_bad_expression_is_refused_with_its_reason(expression, reason):
    with pytest.raises(ValueError, match=reason):
        check_cron(expression)


@pytest.mark.parametrize(
    ("expression", "start", "times"),
    [
        # London's clocks go back at 01:00 UTC on 25 October, so 01:30 comes twice.
        ("0 30 1 * * *", "2026-10-25", ["25 00:30:00", "26 01:30:00"]),
        ("5,9 30 1 * * *", "2026-10-25", ["25 00:30:05", "25 00:30:09", "26 01:30:05"]),
        ("5 30 * * * *", "2026-10-25", ["25 00:30:05", "25 01:30:05", "25 02:30:05"]),
        # They go forward at 01:00 UTC on 28 March, so 01:30 never comes.
        ("0 30 1 * * *", "2027-03-28", ["28 01:00:00", "29 00:30:00"]),
        ("5,9 30 1 * * *", "2027-03-28", ["28 01:00:05", "28 01:00:09", "29 00:30:05"]),
        ("*/30 * * * * *", "2027-03-28", ["28 00:00:30", "28 00:01:00", "28 00:01:30"]),
    ],
)
def test_six_fields_follow_the_same_rules_at_a_clock_change(expression, start, times):
    time = datetime.fromisoformat(f"{start}T00:00Z")
    for expected in times:
        time = next_fire_time(expression, ZoneInfo("Europe/London"), after=time)
        assert f"{time:%d %T}" == expected
