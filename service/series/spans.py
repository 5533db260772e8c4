"""Spans: the quarters and years that prices are averaged over."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from service.series.averages import averages
from service.series.calendars import Calendar, Frequency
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


@lru_cache(maxsize=256)
def spans_from(
    frequency: Frequency, period: np.datetime64, year_starts: int
) -> tuple[Span, ...]:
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
    return (*years, *quarters)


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
        if timeline.frequency is Frequency.DAILY and len(timeline):
            periods, means = averages(timeline.as_input(""), Frequency.MONTHLY)
            timeline = Timeline(periods, means, Calendar(Frequency.MONTHLY))
        self._timeline = timeline

    def of(self, first: np.datetime64, last: np.datetime64) -> float:
        """NaN unless each period from `first` to `last` has a price, or is skipped."""
        timeline = self._timeline
        start, end = np.searchsorted(timeline.periods, [first, last + 1]).tolist()
        first_number, last_number = timeline.frequency.number(np.array([first, last]))
        is_whole = end - start == last_number - first_number + 1
        if end > start and (is_whole or self._skips_the_rest(first, last, start, end)):
            return float(timeline.values[start:end].mean())
        return np.nan

    def _skips_the_rest(
        self, first: np.datetime64, last: np.datetime64, start: int, end: int
    ) -> bool:
        """Whether no price is missing from the span, or still to come.

        `start` and `end` enclose its prices. The first price after it has the last word.
        """
        timeline = self._timeline
        origin = min(end, len(timeline) - 1)
        calendar = timeline.calendar_at(origin)
        if calendar.has_every_period or timeline.periods[0] > first:
            return False
        if origin < end and calendar.following(timeline.periods, 1)[0] <= last:
            return False
        before = max(0, start - 1)
        periods, _, filled = timeline.rows(before, origin)
        if calendar.rhythm is None:
            return not filled[(periods >= first) & (periods <= last)].any()
        # A rhythm's gaps are not filled. A step of twice the usual length is one.
        is_long = np.diff(periods).astype(float) > 1.75 * calendar.step_days
        return not (
            is_long & (calendar.steps_off(periods[:-1], periods[1:]) == 0)
        ).any()
