"""Selling seasons: the parts of the year in which a series has prices.

Days are counted without leap days here, so that a date has the same place, from 0 to
364, in every year.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from service.series.arrays import Bools, Days, Ints

_YEAR = 365
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])

# A pause is a time without prices of about a month or more, beyond the usual step.
_SHORTEST_PAUSE = 25


@dataclass(frozen=True)
class _Proof:
    """Pauses that fall on the same days too often for chance."""

    years: int
    """How many of the latest years are looked at."""
    times: int
    share: float
    """A day counts if it was in a pause that many times, and in this share of years."""
    days: int
    steps: float
    """So many days must count, and so many usual steps' worth of them."""


YEARS_SEARCHED = 5
# The shorter an off-season is, the more often it must have been seen.
_PROOFS = (
    _Proof(years=YEARS_SEARCHED, times=2, share=0.75, days=55, steps=1.5),
    _Proof(years=YEARS_SEARCHED, times=3, share=1.0, days=_SHORTEST_PAUSE, steps=0),
)
# A series that used to have prices all year.
_NEWLY_SEASONAL = _Proof(years=2, times=2, share=1.0, days=115, steps=1.5)
# One long pause is enough if it ends near the anniversary of the series' first price.
_FIRST_YEAR = _Proof(years=YEARS_SEARCHED, times=1, share=1.0, days=145, steps=1.5)
_NEAR_ANNIVERSARY = 45

# A season may begin or end this many days out of its time. Prices that go on for longer
# show that there is no off-season this year.
_MOST_OUT_OF_TIME = 75


@dataclass(frozen=True, eq=False)
class Season:
    is_usual: Bools
    """For each day of the year, whether it is in season in at least half the years."""
    is_sure: Bools
    """The same for every year. These days lack the season's uncertain edges."""
    early_until: np.datetime64 | None = None
    """If this season has begun early, the day on which it usually begins."""
    is_suspended: bool = False
    """True if the latest prices have gone on through the off-season."""

    def holds(self, days: Days, surely: bool = False) -> Bools:
        """Which of these days, all after the latest price, are in season."""
        if self.is_suspended:
            return np.ones(len(days), dtype=bool)
        held = (self.is_sure if surely else self.is_usual)[_count(days) % _YEAR]
        if self.early_until is not None and not surely:
            held |= days <= self.early_until
        return np.asarray(held)

    def days_off(self, before: Days, after: Days, step: float) -> Ints:
        """The days of off-season between each pair of prices. 0 if there is no pause.

        Prices are dated by the middle of their periods, and usually `step` days apart.
        """
        starts, ends = _pauses(_count(before), _count(after), step)
        off = _total(~self.is_usual, ends) - _total(~self.is_usual, starts)
        return np.where(ends - starts >= _SHORTEST_PAUSE, off, 0)

    @property
    def stretches(self) -> list[tuple[date, date]]:
        """The first and last day of each season of the year, as dates in 1970."""
        firsts = np.flatnonzero(self.is_usual & ~np.roll(self.is_usual, 1))
        lasts = np.flatnonzero(self.is_usual & ~np.roll(self.is_usual, -1))
        lasts = np.roll(lasts, -1) if lasts[0] < firsts[0] else lasts
        new_year = date(1970, 1, 1)
        return [
            (new_year + timedelta(first), new_year + timedelta(last))
            for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True)
        ]


def usual_season(days: Days, step: float) -> Season | None:
    """The season that these prices show, or None.

    They are dated by the middle of their periods, and usually `step` days apart.
    """
    counts = _count(days)
    starts, ends = _pauses(counts[:-1], counts[1:], step)
    is_pause = ends - starts >= _SHORTEST_PAUSE
    if not is_pause.any() or 2 * is_pause.sum() >= len(days):
        return None
    starts, ends = starts[is_pause], ends[is_pause]
    # The season is read up to the end of the last pause, so it holds until the next.
    since_pause = np.arange(ends[-1], counts[-1] + round(step / 2) + 1)
    if len(since_pause) > 2 * _YEAR:
        return None
    proofs = [*_PROOFS, _NEWLY_SEASONAL]
    if not is_pause[0] and np.abs(ends - counts[0] - _YEAR).min() <= _NEAR_ANNIVERSARY:
        proofs.append(_FIRST_YEAR)

    is_off, missed = np.zeros(_YEAR, dtype=bool), np.zeros(_YEAR, dtype=np.int64)
    for proof in proofs:
        if is_off.any() and proof is _NEWLY_SEASONAL:
            continue
        first = max(counts[0] - round(step / 2), ends[-1] - proof.years * _YEAR)
        past = np.arange(first, ends[-1])
        in_pause = past >= starts[np.searchsorted(ends, past, side="right")]
        seen = np.bincount(past % _YEAR, minlength=_YEAR)
        paused = np.bincount(past[in_pause] % _YEAR, minlength=_YEAR)
        proven = _proven_off_seasons(seen, paused, proof, step)
        if proven.any() and not is_off.any():
            missed = paused
        is_off |= proven
    if is_off.all() or not is_off.any():
        return None
    return _as_it_stands(~is_off, missed, since_pause, today=days[-1], step=step)


def _proven_off_seasons(seen: Ints, paused: Ints, proof: _Proof, step: float) -> Bools:
    """The stretches of the year that are mostly without prices, and have the proof."""
    is_mostly_off = 2 * paused > seen
    does_count = (paused >= proof.times) & (paused >= proof.share * seen)
    stretches = _stretches(is_mostly_off)
    counted = np.bincount(stretches, weights=does_count)[stretches]
    return np.asarray(is_mostly_off & (counted >= max(proof.days, proof.steps * step)))


def _as_it_stands(
    is_usual: Bools, missed: Ints, since_pause: Ints, today: np.datetime64, step: float
) -> Season:
    """Sets the usual season against the days that have had prices since the last pause.

    `missed` says how often each day of the year was in a pause.
    """
    stretches = _stretches(is_usual)
    fewest = np.full(_YEAR, missed.max())
    np.minimum.at(fewest, stretches, missed)
    is_sure = is_usual & (missed == fewest[stretches])

    was_off = ~is_usual[since_pause % _YEAR]
    overrun = int(np.cumprod(was_off[::-1]).sum())
    if overrun > _MOST_OUT_OF_TIME or was_off.sum() >= 0.9 * (~is_usual).sum():
        return Season(is_usual, is_sure, is_suspended=True)
    wait = int(np.roll(is_usual, -since_pause[-1]).argmax())
    if was_off.all() and wait <= _MOST_OUT_OF_TIME:
        return Season(is_usual, is_sure, early_until=today + round(step / 2) + wait)
    return Season(is_usual, is_sure)


def may_have_pauses(days: Days, step: float) -> bool:
    """A quick test that most series fail. It allows for months of unequal length."""
    steps = np.diff(days.view(np.int64))
    return bool(steps.size and steps.max() >= step + _SHORTEST_PAUSE - 3)


def _pauses(before: Ints, after: Ints, step: float) -> tuple[Ints, Ints]:
    """The first day that neither price stands for, and the day after the last."""
    reach = int(step // 2)
    return before + reach + 1, after - reach


def _stretches(mask: Bools) -> Ints:
    """A number for each run of equal values. A run may cross the new year."""
    changes = np.cumsum(mask != np.roll(mask, 1))
    return np.asarray(changes % max(changes[-1], 1))


def _count(days: Days) -> Ints:
    months = days.astype("datetime64[M]")
    years, month = np.divmod(months.astype(np.int64), 12)
    into_month = (days - months).astype(np.int64)
    return np.asarray(years * _YEAR + _MONTH_STARTS[month] + into_month)


def _total(mask: Bools, counts: Ints) -> Ints:
    """How many days that are true in `mask` come before each counted day."""
    before = np.concatenate([[0], np.cumsum(mask)])
    return np.asarray(counts // _YEAR * before[-1] + before[counts % _YEAR])
