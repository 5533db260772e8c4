"""Finds the prices of a history that leapt out of line and came straight back.

A typo does that, and so does a squeeze. Neither says anything about later prices, so
the default models and the intervals pass over them. They stay in the record.
"""

import numpy as np

from service.forecasting.numerics.compilation import compiled
from service.series.arrays import Bools, Days, Floats, Ints
from service.series.calendars import Calendar, Frequency
from service.series.gross_errors import Ruler

# An outlier lasts at most this many periods.
_LONGEST_RUN = 3
# The prices on either side of it differ by at most this share of its own leap.
_COMES_BACK = 0.4
# A candidate is a move of this share of the price, and this multiple of the mean move
# among so many nearby prices. All three are looser than what `Ruler` calls large.
_LEAST_SIZE, _LEAST_MULTIPLE, _NEARBY = 0.075, 4.5, 121
# Near zero nearly every move passes. Only the largest are tried, which bounds the work.
_MOST_CANDIDATES = 60
# With fewer prices, too little is known of what is usual.
_FEWEST_PRICES = 5


def find_outliers(periods: Days, values: Floats, calendar: Calendar) -> Bools:
    """The last price is never one: only the next can show that it was."""
    is_outlier = np.zeros(len(values), dtype=bool)
    if len(values) < _FEWEST_PRICES:
        return is_outlier
    leaps = _candidates(values)
    if not leaps.size:
        return is_outlier
    if len(leaps) > _MOST_CANDIDATES:
        sizes = np.abs(values[leaps] - values[leaps - 1])
        leaps = np.sort(leaps[np.argsort(-sizes, kind="stable")[:_MOST_CANDIDATES]])
    ruler = Ruler(values, leaps)
    # Rows: the price before each leap, and then those from the leap on.
    places = leaps + np.arange(-1, _LONGEST_RUN + 1)[:, None]
    prices = values[np.minimum(places, len(values) - 1)]
    away = ruler.distance(prices[0], prices[1:])
    is_leap = away[0] >= ruler.large
    if not is_leap.any():
        return is_outlier
    # The first price has a neighbour on one side only, so it must be grossly wrong.
    is_outlier[0] = (
        leaps[0] == 1 and is_leap[0] and ruler.is_gross(prices[0], values[2])[0]
    )
    # These have a row for each length of run.
    leap = np.minimum.accumulate(away[:-1])
    way_back = ruler.distance(prices[1:-1], prices[2:])
    is_back = (
        (places[2:] < len(values))
        & (np.minimum(leap, way_back) >= ruler.large)
        & (away[1:] <= _COMES_BACK * np.minimum(leap, 2))
    )
    for row, column in np.argwhere(is_back).tolist():
        start = leaps[column]
        if not is_outlier[start - 1]:  # Else this is the way back from another.
            is_outlier[start : start + row + 1] = True
    return is_outlier & ~_recurs(periods, values, is_outlier, calendar)


def bridged(values: Floats, is_outlier: Bools) -> Floats:
    """`values`, with each outlier on the straight line between its neighbours."""
    places = np.arange(len(values))
    return np.interp(places, places[~is_outlier], values[~is_outlier])


@compiled("int64[::1](float64[:])")
def _candidates(values: Floats) -> Ints:
    """The places of moves that may lead to an outlier. It is a quick screen.

    Between positive prices, a move must be undone by one of the next few, and be
    several times as large as those nearby.
    """
    count, found = len(values), 0
    places, sizes = np.empty(count, np.int64), np.zeros(count)
    barred = np.zeros(
        count + 1, np.int64
    )  # How many prices before it are not positive.
    for place in range(count):
        barred[place + 1] = barred[place] + (values[place] <= 0)
    for place in range(1, count):
        before, own = values[place - 1], values[place]
        if own != before:
            sizes[place] = abs(own - before) / max(abs(before), abs(own))
    for place in range(1, count):
        if sizes[place] < _LEAST_SIZE:
            continue
        first = max(0, min(place - _NEARBY // 2, count - _NEARBY))
        if place > 1 and barred[min(first + _NEARBY, count)] == barred[first]:
            before = values[place - 1]
            leap, is_undone = abs(np.log(values[place] / before)), False
            for later in range(place + 1, min(place + _LONGEST_RUN + 1, count)):
                is_undone |= (
                    not abs(np.log(values[later] / before)) > _COMES_BACK * leap
                )
            if not is_undone:
                continue
            total = 0.0
            for size in sizes[first + 1 : first + _NEARBY]:
                total += min(size, leap / 2)
            if leap < _LEAST_MULTIPLE * total / _NEARBY:
                continue
        places[found], found = place, found + 1
    return places[:found].copy()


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
