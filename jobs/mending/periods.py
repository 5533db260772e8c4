"""Reads the periods that people type: 2024-05, 2024-Q2, 2024-05-17, or FIRST..LAST."""

import re
from collections.abc import Collection, Sequence
from datetime import date

from service.errors import RefusedError
from service.formatting import period_text
from service.series.calendars import Frequency
from service.store.database.bulk import to_date, to_days

_EXAMPLES = {Frequency.MONTHLY: "2024-05", Frequency.QUARTERLY: "2024-Q2"}


def pick_periods(
    typed: Sequence[str], frequency: Frequency, available: Collection[date], lack: str
) -> list[date]:
    """The named periods of `available`. `lack` begins the error if there is none."""
    picked = set()
    for text in typed:
        first, is_span, last = text.partition("..")
        start = _period(first, frequency)
        end = _period(last, frequency) if is_span else start
        found = {period for period in available if start <= period <= end}
        if not found:
            shown = text if is_span else period_text(start, frequency)
            raise RefusedError(f"{lack} for {shown}. Nothing was changed.")
        picked |= found
    return sorted(picked)


def _period(text: str, frequency: Frequency) -> date:
    """Any day names the period that it is in."""
    text = text.strip()
    day = text
    if frequency in _EXAMPLES and re.fullmatch(r"\d{4}-\d\d", text):
        day = f"{text}-01"
    if frequency is Frequency.QUARTERLY and re.fullmatch(r"\d{4}-?[Qq][1-4]", text):
        day = f"{text[:4]}-{3 * int(text[-1]):02}-01"
    try:
        parsed = date.fromisoformat(day)
    except ValueError:
        example = _EXAMPLES.get(frequency, "2024-05-17")
        raise RefusedError(
            f"Cannot read the period {text!r}. The series is {frequency}: "
            f"write it like {example}."
        ) from None
    return to_date(frequency.period_of(to_days([parsed]))[0])
