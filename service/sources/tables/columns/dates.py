"""A column of cells as dates, with the order of day and month settled from the whole column."""

import re
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from service.errors import RefusedError
from service.series.arrays import Bools, Days, Ints
from service.series.calendars import Frequency
from service.sources.notes import Notes, quoted
from service.sources.options import DateOrder
from service.sources.tables.cells.date_cell import (
    ORDERS,
    TIME_OF_DAY,
    Form,
    Grain,
    Stamp,
    read_stamp,
)
from service.sources.tables.cells.grid import Texts, distinct, texts
from service.sources.tables.columns.frequency import (
    coverage,
    evident_frequency,
    is_yearly,
)

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EPOCH = date(1970, 1, 1).toordinal()
_NO_DATE = np.iinfo(np.int64).min  # NaT
# An order wins on regularity when it fills most periods (weekdays fill 71%) and no other comes near.
_REGULAR, _SCATTERED, _ENOUGH_DATES = 0.6, 0.2, 6
_FIRST_FEW = 50
_MORE_THAN_A_YEAR, _MOST_MONTHS = 13, 2400
_EARLIEST, _LATEST = np.datetime64("1500-01-01"), np.datetime64("2400-01-01")
_UTC_EVENING = re.compile(
    r"[T ](?:1[2-9]|2[0-3]):[03]0(?::00(?:\.0+)?)?(?:Z|\+00(?::?00)?)$"
)


@dataclass(frozen=True, eq=False)
class Dates:
    days: Days
    """NaT in a row without a date."""
    grains: NDArray[np.int8]


def settle_numbered_periods(
    dates: Dates, expected: Frequency | None, notes: Notes
) -> Dates:
    """Periods 1, 2, 3, … of a year were read as months. If none is above 4, they may be quarters."""
    numbered = ~np.isnat(dates.days) & (dates.grains == Grain.MONTH)
    years, parts = np.divmod(
        dates.days[numbered].astype("datetime64[M]").view(np.int64), 12
    )
    if not parts.size or parts.max() >= 4 or expected is Frequency.MONTHLY:
        return dates
    if expected is not Frequency.QUARTERLY:
        starts_again = np.isin(years[parts == 3] + 1, years[parts == 0]).any()
        if not starts_again:
            raise RefusedError(
                f"The periods are numbered up to {parts.max() + 1}, so they could be months or quarters. "
                "Say which: --frequency monthly or --frequency quarterly."
            )
        notes.tell(
            "The periods start again after 4, so they are quarters. If not, give --frequency monthly."
        )
    days, grains = dates.days.copy(), dates.grains.copy()
    days[numbered] = (12 * years + 3 * parts).view("datetime64[M]")
    grains[numbered] = Grain.QUARTER
    return Dates(days, grains)


class DateColumn:
    def __init__(self, cells: Texts, rows: Ints) -> None:
        self._rows = rows
        self._codes, self._texts = distinct(cells)
        self._evening = _evening_in_utc(self._texts[:_FIRST_FEW])
        # A million timestamps are a few thousand dates.
        if any(":" in text for text in self._texts[:_FIRST_FEW]):
            codes, self._texts = distinct(
                texts(TIME_OF_DAY.sub("", text, count=1) for text in self._texts)
            )
            self._codes = codes[self._codes]
        stamps = [read_stamp(text) for text in self._texts]
        if sum(stamp.form > Form.NUMBER for stamp in stamps if stamp) > len(stamps) / 2:
            # Among written dates a bare number is a year, a serial that fits in, or a stray figure.
            stamps = _without_strays(stamps)
        self._stamps = stamps
        self.dated: Bools = np.array([stamp is not None for stamp in stamps])[
            self._codes
        ]

    def read(
        self, order: DateOrder | None, expected: Frequency | None, notes: Notes
    ) -> Dates:
        """`expected` is the frequency that the series are known to have."""
        open_to_order = [
            i
            for i, stamp in enumerate(self._stamps)
            if stamp and len(set(stamp.readings)) > 1
        ]
        chosen: str = order or (
            self._settle(open_to_order, expected) if open_to_order else ORDERS[0]
        )
        if open_to_order:
            if (misfit := self._misfit(open_to_order, chosen)) is not None:
                raise RefusedError(
                    f"{self._place(misfit)} is not a date with the {_ORDER_NAMES[chosen]}."
                )
            notes.tell(
                f"Dates such as {quoted(self._texts[open_to_order[0]])} have the {_ORDER_NAMES[chosen]}."
            )
        days = self._days(chosen)
        self._refuse_half_converted(days, open_to_order)
        self._refuse_yearless(days)
        self._refuse_another_era(days)
        self._refuse_fiscal_years(days)
        if expected is not Frequency.DAILY:
            self._refuse_months_made_days(days)
        self._warn_of_a_day_early(days, notes)
        self._tell_of_numbers(days, notes)
        grains = np.array(
            [stamp.grain if stamp else Grain.DAY for stamp in self._stamps],
            dtype=np.int8,
        )
        return Dates(days[self._codes], grains[self._codes])

    def _settle(self, open_to_order: list[int], expected: Frequency | None) -> str:
        misfits = {order: self._misfit(open_to_order, order) for order in ORDERS}
        possible = [order for order, misfit in misfits.items() if misfit is None]
        if not possible:
            raise RefusedError(
                "The dates follow no one order. "
                f"{self._place(misfits['dmy'] or 0)} cannot have the day first. "
                f"{self._place(misfits['mdy'] or 0)} cannot have the month first. Correct one of them."
            )
        readings = {order: self._days(order) for order in possible}
        differing = np.flatnonzero(
            np.any(
                [
                    days.view(np.int64) != readings[possible[0]].view(np.int64)
                    for days in readings.values()
                ],
                axis=0,
            )
        )
        if not differing.size:
            return possible[0]
        if winner := _most_regular(
            {order: np.unique(d[~np.isnat(d)]) for order, d in readings.items()},
            expected,
        ):
            return winner
        example = int(differing[0])
        if (stamp := self._stamps[example]) and stamp.form is Form.WORDS:
            return possible[
                0
            ]  # 30-Mar-22: nobody who names the month and cuts the year puts it first
        meanings = " or ".join(
            f"{days[example]} (--date-order {order})"
            for order, days in readings.items()
        )
        raise RefusedError(
            f"{self._place(example)} could be {meanings}, and no other date settles it. Say which."
        )

    def _misfit(self, places: list[int], order: str) -> int | None:
        which = ORDERS.index(order)
        return next(
            (
                i
                for i in places
                if (stamp := self._stamps[i]) and stamp.readings[which] is None
            ),
            None,
        )

    def _days(self, order: str) -> Days:
        which = ORDERS.index(order)
        days = [stamp.readings[which] if stamp else None for stamp in self._stamps]
        return np.array(
            [day.toordinal() - _EPOCH if day else _NO_DATE for day in days]
        ).view("datetime64[D]")

    def _refuse_half_converted(self, days: Days, open_to_order: list[int]) -> None:
        """A spreadsheet in the wrong locale swaps day and month where it can, and leaves the rest as text."""
        left = set(open_to_order)
        stamps = [(i, stamp) for i, stamp in enumerate(self._stamps) if stamp]
        converted = [stamp.readings[0] for i, stamp in stamps if i not in left]
        if (
            not left
            or not converted
            or any(day is None or day.day > 12 for day in converted)
        ):
            return
        if any(all(stamp.readings[:2]) for i, stamp in stamps if i in left):
            return
        in_turn = days[~np.isnat(days)].tolist()
        if len({earlier < later for earlier, later in pairwise(in_turn)}) > 1:
            raise RefusedError(
                f"{self._place(open_to_order[0])} is text, "
                "among dates that are out of order and never after the "
                "12th: a spreadsheet seems to have swapped their days and months. Use the original download."
            )

    def _refuse_yearless(self, days: Days) -> None:
        """`Jan 02`, `Jan 03` are days without a year, not Januaries a year apart."""
        short = [
            i
            for i, stamp in enumerate(self._stamps)
            if stamp and stamp.form is Form.SHORT_MONTH
        ]
        if (
            len(short) > 1
            and np.median(np.abs(np.diff(days[short].view(np.int64)))) >= 365
        ):
            raise RefusedError(
                f"{self._place(short[0])} seems to be a day without a year. Write the year in full."
            )

    def _refuse_another_era(self, days: Days) -> None:
        """2024 is 1403 in Iran, 1445 in the Islamic calendar and 2567 in Thailand."""
        dated = np.flatnonzero(~np.isnat(days))
        if (
            dated.size
            and not ((days[dated] >= _EARLIEST) & (days[dated] < _LATEST)).any()
        ):
            raise RefusedError(
                f"{self._place(dated[0])} and the other dates seem not to be of the Gregorian calendar. "
                "Convert them."
            )

    def _refuse_fiscal_years(self, days: Days) -> None:
        """Under a fiscal year's number, the months follow each other but the year turns at the wrong one."""
        places = [
            i
            for i, stamp in enumerate(self._stamps)
            if stamp and stamp.grain is Grain.MONTH
        ]
        steps = np.diff(Frequency.MONTHLY.number(days[places]))
        equally_often = (
            len(set(np.bincount(self._codes)[places])) == 1
        )  # else the years are just wrong
        if set(steps.tolist()) in ({1, -11, 13}, {-1, 11, -13}) and equally_often:
            raise RefusedError(
                f"{self._place(places[np.argmax(np.abs(steps) == 13) + 1])} starts a year in the middle of the "
                "months, so the years seem not to be calendar years. Add a column of dates."
            )

    def _refuse_months_made_days(self, days: Days) -> None:
        """A spreadsheet takes 01/03/2021 for 3 January, and Mar-21 for 21 March of the current year."""
        places = [
            i
            for i, stamp in enumerate(self._stamps)
            if stamp and stamp.grain is Grain.DAY
        ]
        if not _MORE_THAN_A_YEAR <= len(places) <= _MOST_MONTHS:
            return
        in_turn: list[date] = days[places].tolist()
        one_year = len({day.year for day in in_turn}) == 1
        swapped = not one_year and all(
            day.month == 1 and day.day <= 12 for day in in_turn
        )
        steps = set(np.diff([12 * day.day + day.month for day in in_turn]).tolist())
        if swapped or (one_year and steps in ({1}, {-1})):
            raise RefusedError(
                f"{self._place(places[1])} and the other dates seem to be months that were taken for days: "
                f"{'all are 1 to 12 January' if swapped else 'their day goes up by one each January'}. "
                "Check --date-order, or use the original download. If they are right, give --frequency daily."
            )

    def _warn_of_a_day_early(self, days: Days, notes: Notes) -> None:
        """East of Greenwich, a day begins on the evening before in UTC. So does a futures market's session."""
        if not self._evening:
            return
        days = days[~np.isnat(days)]
        sundays, fridays = (
            np.is_busday(days, weekmask=day).any() for day in ("Sun", "Fri")
        )
        if (sundays and not fridays) or (
            Frequency.MONTHLY.last_day(days) == days
        ).all():
            notes.warn(
                "The times are late in the day in UTC, and the next day seems to be meant: prices may be "
                "dated a period early. If so, export them with local dates."
            )

    def _tell_of_numbers(self, days: Days, notes: Notes) -> None:
        for text, stamp, day in zip(self._texts, self._stamps, days, strict=True):
            if stamp and stamp.form is Form.NUMBER and stamp.grain is Grain.DAY:
                kind = (
                    "spreadsheet serials"
                    if len(text.partition(".")[0]) == 5
                    else "Unix times, taken in UTC"
                )
                notes.tell(f"Dates are {kind}: {text} is {day}.")
                return

    def _place(self, code: int) -> str:
        return f"Row {self._rows[np.argmax(self._codes == code)]}: {quoted(self._texts[code])}"


def _evening_in_utc(cells: list[str]) -> bool:
    """Whether most are Unix or UTC times on a half hour from noon on."""

    def is_evening(text: str) -> bool:
        if text.isdecimal() and 9 <= len(text) <= 13:
            seconds = int(text) // (1000 if len(text) > 10 else 1) % 86_400
            return seconds >= 43_200 and seconds % 1800 == 0
        return _UTC_EVENING.search(text) is not None

    return sum(map(is_evening, cells)) > len(cells) / 2


def _without_strays(stamps: list[Stamp | None]) -> list[Stamp | None]:
    years = [
        day.year
        for stamp in stamps
        if stamp and stamp.form > Form.NUMBER
        for day in stamp.readings
        if day
    ]
    span = range(min(years) - 1, max(years) + 2)

    def stray(stamp: Stamp) -> bool:
        day = stamp.readings[0]
        return (
            stamp.form is Form.NUMBER
            and stamp.grain is not Grain.YEAR
            and not (day and day.year in span)
        )

    return [None if stamp and stray(stamp) else stamp for stamp in stamps]


def _most_regular(readings: dict[str, Days], expected: Frequency | None) -> str | None:
    if expected:
        fitting = [
            order
            for order, days in readings.items()
            if len(days) > 1 and _fits(days, expected)
        ]
        if len(fitting) == 1:
            return fitting[0]
    # Swapping day and year puts neighbours a year apart, which two dates are enough to show.
    enough = _ENOUGH_DATES if {"dmy", "mdy"} <= readings.keys() else 2
    if min(map(len, readings.values())) < enough:
        return None
    filled = {
        order: 0 if is_yearly(days) else coverage(days, evident_frequency(days))
        for order, days in readings.items()
    }
    best, second, *_ = sorted(filled, key=filled.__getitem__, reverse=True)
    return best if filled[best] >= _REGULAR and filled[second] <= _SCATTERED else None


def _fits(days: Days, frequency: Frequency) -> bool:
    return (
        evident_frequency(days) is frequency and coverage(days, frequency) >= _SCATTERED
    )
