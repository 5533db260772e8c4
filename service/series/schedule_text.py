"""Says in words when a series has prices."""

from calendar import month_name
from datetime import date, timedelta

from service.series.calendars import Calendar, DaysOfMonth, Frequency
from service.series.seasons import Season


def schedule_sentence(calendar: Calendar) -> str | None:
    """What a history's calendar says of its rhythm and season. None if it has neither."""
    parts = [_rhythm(calendar)] if calendar.rhythm else []
    if calendar.season and not calendar.season.is_suspended:
        season = _season(calendar.season, calendar.frequency)
        return (
            f"Prices come {', '.join([*parts, f'in season only: {season}'])}. "
            "Forecasts and averages leave out the off-season, the horizon does not "
            "count it, and ranges widen across it."
        )
    if not parts:
        return None
    return (
        f"Prices come {parts[0]}. Forecasts are dated likewise, and the horizon "
        "counts those dates."
    )


def _rhythm(calendar: Calendar) -> str:
    rhythm, frequency = calendar.rhythm, calendar.frequency
    assert rhythm is not None
    if not isinstance(rhythm, DaysOfMonth):
        unit = "day" if frequency is Frequency.DAILY else frequency.unit
        return f"every {rhythm.periods} {unit}s"
    days = _listed([_ordinal(one.day) for one in rhythm.days])
    if frequency is Frequency.WEEKLY:
        return f"in the weeks of the {days} of each month"
    is_moved = any(one.roll for one in rhythm.days)
    return f"on the {days} of each month{', moved to a working day' * is_moved}"


def _season(season: Season, frequency: Frequency) -> str:
    def name(day: date, inward: int) -> str:
        if frequency in (Frequency.DAILY, Frequency.WEEKLY):
            return f"{day.day} {month_name[day.month]}"
        # A month's edge is known to a day or two.
        return month_name[(day + timedelta(7 * inward)).month]

    stretches = [(name(first, 1), name(last, -1)) for first, last in season.stretches]
    return "usually " + _listed(
        [first if first == last else f"{first} to {last}" for first, last in stretches]
    )


def _ordinal(day: int) -> str:
    if day == 31:
        return "last day"
    endings = {1: "st", 2: "nd", 3: "rd", 21: "st", 22: "nd", 23: "rd"}
    return f"{day}{endings.get(day, 'th')}"


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
