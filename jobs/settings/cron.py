"""Cron expressions, read by Debian's rules.

Sunday is 0 or 7. If both a day of the month and a day of the week are given, either
one matches. A fixed time that a clock change skips fires just after the change, and
one that it repeats fires once. An optional sixth field, put first, is the second.
"""

from datetime import UTC, datetime, timedelta, tzinfo

from cronsim import CronSim, CronSimError

_NICKNAMES = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}


def next_fire_time(expression: str, zone: tzinfo, after: datetime) -> datetime | None:
    """The result is in UTC, because local times compare wrongly in a repeated hour."""
    text = _NICKNAMES.get(expression.strip().lower(), expression)
    seconds = sorted(CronSim(text, after).seconds)
    # cronsim allows for clock changes only with five fields, so the seconds are added
    # here. The present minute may still have some to come.
    minutes = " ".join(text.split()[-5:])
    start = after.astimezone(UTC) - timedelta(minutes=1)
    for minute in CronSim(minutes, start.astimezone(zone)):
        for second in seconds:
            time = minute.astimezone(UTC) + timedelta(seconds=second)
            if time > after:
                return time
    return None


def check_cron(expression: str) -> None:
    """Raises ValueError, with the reason, if it is invalid or would never fire."""
    try:
        first = next_fire_time(expression, UTC, after=datetime.now(UTC))
    except CronSimError as error:
        raise ValueError(
            f"{expression!r} is not a cron expression: {str(error).lower()}. "
            "Write minute, hour, day of month, month and day of week, "
            "such as '30 6 * * 1-5'"
        ) from None
    if first is None:
        raise ValueError(f"{expression!r} names a day that never comes")
