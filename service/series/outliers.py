"""Finds the prices of a history that leapt out of line and came straight back.

A typo does that, and so does a squeeze. Neither says anything about later prices, so
the default models and the intervals pass over them. They stay in the record.
"""

import numpy as np

from service.series.arrays import Bools, Days, Floats, Ints
from service.series.calendars import Calendar, Frequency
from service.series.gross_errors import Ruler, differ_much

# An outlier lasts at most this many periods.
_LONGEST_RUN = 3
# The prices on either side of it differ by at most this share of its own leap.
_COMES_BACK = 0.4
# The largest moves are the only candidates. This many are tried, which bounds the work.
_MOST_CANDIDATES = 60
# With fewer prices, too little is known of what is usual.
_FEWEST_PRICES = 5


def find_outliers(periods: Days, values: Floats, calendar: Calendar) -> Bools:
    """The last price is never one: only the next can show that it was."""
    is_outlier = np.zeros(len(values), dtype=bool)
    if len(values) < _FEWEST_PRICES:
        return is_outlier
    leaps = _large_moves(values)
    if not leaps.size:
        return is_outlier
    ruler = Ruler(values, leaps)
    before = values[leaps - 1]
    is_leap = ruler.distance(before, values[leaps]) >= ruler.large
    # The first price has a neighbour on one side only, so it must be grossly wrong.
    is_outlier[0] = (
        leaps[0] == 1 and is_leap[0] and ruler.is_gross(before, values[2])[0]
    )
    leap = np.full(len(leaps), np.inf)
    for length in range(1, _LONGEST_RUN + 1):
        ends = np.minimum(leaps + length, len(values) - 1)
        inside, after = values[ends - 1], values[ends]
        leap = np.minimum(leap, ruler.distance(before, inside))
        is_back = (
            is_leap
            & (leaps + length < len(values))
            & (np.minimum(leap, ruler.distance(inside, after)) >= ruler.large)
            & (ruler.distance(before, after) <= _COMES_BACK * np.minimum(leap, 2))
        )
        for start in leaps[is_back].tolist():
            if not is_outlier[start - 1]:  # Else this is the way back from another.
                is_outlier[start : start + length] = True
    return is_outlier & ~_recurs(periods, values, is_outlier, calendar)


def bridged(values: Floats, is_outlier: Bools) -> Floats:
    """`values`, with each outlier on the straight line between its neighbours."""
    places = np.arange(len(values))
    return np.interp(places, places[~is_outlier], values[~is_outlier])


def _large_moves(values: Floats) -> Ints:
    """The places that the largest moves lead to, in order."""
    places = np.flatnonzero(differ_much(values[:-1], values[1:])) + 1
    before, after = values[places - 1], values[places]
    sizes = np.abs(after - before) / np.maximum(np.abs(before), np.abs(after))
    return np.sort(places[np.argsort(-sizes, kind="stable")[:_MOST_CANDIDATES]])


def _recurs(
    periods: Days, values: Floats, is_spike: Bools, calendar: Calendar
) -> Bools:
    """True for a spike that has its like a year, or a week, before or after it."""
    recurs = np.zeros(len(values), dtype=bool)
    places = np.flatnonzero(is_spike)
    if len(places) > 1:
        frequency = calendar.frequency
        numbers = frequency.number(periods[places])
        cycle = 7 if frequency is Frequency.DAILY else frequency.per_year
        sides = np.sign(values - bridged(values, is_spike))[places]
        is_like = (np.abs(numbers[:, None] - numbers) == cycle) & (
            sides[:, None] == sides
        )
        recurs[places] = is_like.any(axis=1)
    return recurs
