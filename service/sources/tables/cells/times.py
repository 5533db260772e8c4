"""Reads the time of day in a cell."""

import re

_CLOCK = re.compile(r"(?<![\d:+])(\d\d?):(\d\d)(?::[\d.,]+)?(?: ?([ap])\.?m)?", re.I)
_UNIX = re.compile(r"\d{9,13}")
_SERIAL = re.compile(r"\d{5}(\.\d+)")
# 13:00, 13:00 - 14:00, 13 - 14h, H14, HE 14, Hour 3B
_SLOT = re.compile(
    r"\d\d?:\d\d(?::00)?(?: ?[ap]m)?(?: ?[-–] ?\d\d?:\d\d(?::00)?)?|"
    r"(?:h|he|hr|hour|hour ending|hora|ora|heure|stunde)[ _]?\d\d?[ab]?|"
    r"(?:\d\d? ?[-–] ?)?\d\d? ?h",
    re.IGNORECASE,
)
_HOUR_RANGE = re.compile(r"(\d\d?)\s?[-–]\s?(\d\d?)")
MINUTES_A_DAY = 1440


def minute_of_day(text: str) -> int:
    """The first time in a timestamp, in minutes after midnight. 0 if it has none."""
    clock = _CLOCK.search(text)
    if clock:
        hour = int(clock[1])
        if clock[3]:
            hour = hour % 12 + 12 * (clock[3].lower() == "p")
        return 60 * hour + int(clock[2])
    if _UNIX.fullmatch(text):
        return int(text) // (60_000 if len(text) > 10 else 60) % MINUTES_A_DAY
    serial = _SERIAL.fullmatch(text)
    return round(float(serial[1]) * MINUTES_A_DAY) if serial else 0


def is_block(text: str) -> bool:
    """Among the parts of a day, true of `Baseload`, `9-20` and no text at all."""
    hours = _HOUR_RANGE.fullmatch(text)
    # When the clocks go forward, an hour runs from 1 to 3.
    is_long = hours and abs(int(hours[2]) - int(hours[1])) > 2
    return not is_slot(text) and (bool(is_long) or not text[:1].isdecimal())


def is_slot(text: str) -> bool:
    """Whether the text names a part of the day, and nothing else."""
    text = text.strip()
    hours = _HOUR_RANGE.fullmatch(text)
    if hours:
        return int(hours[1]) < 24 and (int(hours[2]) - int(hours[1])) % 24 == 1
    return _SLOT.fullmatch(text) is not None
