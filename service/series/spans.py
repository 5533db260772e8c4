"""Spans: the quarters and years that prices are averaged over."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from service.series.averages import averages
from service.series.calendars import Frequency
from service.series.timeline import Timeline

Per = Literal["year", "quarter"]

_LABEL = re.compile(r"(\d{4})(/\d\d)?(-Q[1-4])?")


@dataclass(frozen=True)
class Span:
    """It holds the periods that begin in it."""

    per: Per
    label: str
    """Such as 2027 or 2027-Q1. In a fiscal year, 2027/28 or 2027/28-Q1."""
    start: np.datetime64
    first_period: np.datetime64
    last_period: np.datetime64


def span_frequency(frequency: Frequency) -> Frequency:
    """The periods that a span of such a series is made of."""
    return Frequency.MONTHLY if frequency is Frequency.DAILY else frequency


def spans_from(
    frequency: Frequency, period: np.datetime64, year_starts: int
) -> list[Span]:
    """The year of `period` and the next, and then their quarters from its own on."""
    month = period.astype("datetime64[M]")
    this_year = month - (month.astype(int) - (year_starts - 1)) % 12
    years, quarters = [], []
    for start in (this_year, this_year + 12):
        year = int(start.astype("datetime64[Y]").astype(int)) + 1970
        label = str(year) if year_starts == 1 else f"{year}/{(year + 1) % 100:02}"
        years.append(_span(frequency, "year", label, start, months=12))
        quarters += [
            _span(frequency, "quarter", f"{label}-Q{index + 1}", start + 3 * index, 3)
            for index in range(4)
            if start + 3 * (index + 1) > month
        ]
    return years + quarters


def _span(
    frequency: Frequency, per: Per, label: str, start: np.datetime64, months: int
) -> Span:
    first_day, next_start = np.array([start, start + months], dtype="datetime64[D]")
    before, last = frequency.number(np.array([first_day - 1, next_start - 1]))
    first_period, last_period = frequency.first_day(np.array([before + 1, last]))
    return Span(per, label, first_day, first_period, last_period)


def budget_key(label: str) -> str | None:
    """A label without the second year of a fiscal year. None if it is no label."""
    match = _LABEL.fullmatch(label)
    if not match or (match[2] and int(match[2][1:]) != (int(match[1]) + 1) % 100):
        return None
    return match[1] + (match[3] or "")


class SpanAverages:
    """The averages that came. A daily series' is the mean of its monthly means."""

    def __init__(self, timeline: Timeline) -> None:
        self._frequency = span_frequency(timeline.frequency)
        self._periods, self._values = timeline.periods, timeline.values
        if timeline.frequency is Frequency.DAILY and len(timeline):
            daily = timeline.as_input("")
            self._periods, self._values = averages(daily, self._frequency)

    def of(self, first: np.datetime64, last: np.datetime64) -> float:
        """NaN unless every period from `first` to `last` has a price."""
        start, end = np.searchsorted(self._periods, [first, last + 1])
        first_number, last_number = self._frequency.number(np.array([first, last]))
        is_whole = end - start == last_number - first_number + 1
        return float(self._values[start:end].mean()) if is_whole else np.nan
