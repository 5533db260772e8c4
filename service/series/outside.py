"""Outside forecasts: a bank's, an agency's, the user's own, or a futures curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from service.series.arrays import Bools, Days, Floats, Ints
from service.series.calendars import Frequency

PER = {1: "month", 3: "quarter", 6: "half", 12: "year"}
"""What a forecast can be for, by its number of months."""

_MORE_THAN_ANY_DAY = 2**21
# Not even a seasonal market's curve has one month at this many times its median.
_SLIPPED_POINT = 5.0


@dataclass(frozen=True, eq=False)
class OutsideForecasts:
    """One forecaster's forecasts of one series' average over some months.

    They are sorted by `made_on`, `starts` and `months`, and no two agree in all three.
    """

    made_on: Days
    starts: Days
    """The first day of the first month that each is for."""
    months: Ints
    values: Floats

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | Bools | Ints) -> "OutsideForecasts":
        return OutsideForecasts(
            self.made_on[rows], self.starts[rows], self.months[rows], self.values[rows]
        )

    @property
    def ends(self) -> Days:
        """The last day that each is for."""
        return last_days(self.starts, self.months)

    @property
    def spans(self) -> list[tuple[date, int]]:
        """The start and the number of months of each."""
        return list(zip(self.starts.tolist(), self.months.tolist(), strict=True))

    @property
    def keys(self) -> Ints:
        """A number for each day and span, which grows in the order that they have."""
        days, starts = self.made_on.astype(np.int64), self.starts.astype(np.int64)
        return np.asarray((days * _MORE_THAN_ANY_DAY + starts) * 16 + self.months)

    def updated_by(self, newer: "OutsideForecasts") -> "OutsideForecasts":
        """Both together. Where they are for one day and span, `newer` wins."""
        both = joined([newer, self])
        return both[np.unique(both.keys, return_index=True)[1]]

    def rows_by_day(self) -> dict[date, slice]:
        """For each day on which any were made, where they are."""
        days, firsts = np.unique(self.made_on, return_index=True)
        edges = pairwise([*firsts.tolist(), len(self)])
        return dict(zip(days.tolist(), (slice(*pair) for pair in edges), strict=True))


def joined(parts: Sequence[OutsideForecasts]) -> OutsideForecasts:
    """The parts one after another."""
    no_days = np.array([], dtype="datetime64[D]")
    return OutsideForecasts(
        made_on=np.concatenate([no_days, *(one.made_on for one in parts)]),
        starts=np.concatenate([no_days, *(one.starts for one in parts)]),
        months=np.concatenate([np.array([], np.int64), *(one.months for one in parts)]),
        values=np.concatenate([[], *(one.values for one in parts)]),
    )


def last_days(starts: Days, months: Ints) -> Days:
    following = starts.astype("datetime64[M]") + months.astype("timedelta64[M]")
    return np.asarray(following.astype("datetime64[D]") - np.timedelta64(1, "D"))


def span_label(start: date, months: int) -> str:
    """2027-03, 2027-Q1, 2027-H1 or 2027."""
    if months == 12:
        return str(start.year)
    number = (start.month - 1) // months + 1
    return (
        f"{start.year}-" + {1: f"{number:02}", 3: f"Q{number}", 6: f"H{number}"}[months]
    )


def is_stray(values: Floats) -> Bools:
    """Marks those of one day's forecasts that look like a slipped decimal point."""
    if len(values) < 3 or np.median(values) <= 0:
        return np.zeros(len(values), dtype=bool)
    ratios = values / np.median(values)
    return (ratios > _SLIPPED_POINT) | ((ratios > 0) & (ratios < 1 / _SLIPPED_POINT))


def values_for(
    edition: OutsideForecasts, frequency: Frequency, periods: Sequence[date]
) -> dict[date, float]:
    """One day's forecast for each period that it has any for.

    That is the mean of those within the period, or else the shortest that spans it.
    """
    firsts = np.array(periods, dtype="datetime64[D]")
    starts, ends, found = edition.starts, edition.ends, {}
    for period, first, last in zip(
        periods, firsts, frequency.last_day(firsts), strict=True
    ):
        middle = first + (last - first) // 2
        within = edition[(starts >= first) & (ends <= last)]
        spanning = edition[(starts <= middle) & (ends >= middle)]
        if len(within):
            found[period] = float(within.values.mean())
        elif len(spanning):
            found[period] = float(spanning.values[spanning.months.argmin()])
    return found
