"""How one outside forecaster has fared, beside wavecast and naive.

Many forecasts of one period share its outcome. So their errors are averaged, and each
period counts once in the figures and in the test.
"""

from dataclasses import dataclass, fields

import numpy as np

from service.forecasting.evaluation.verdict import Verdict, judge
from service.forecasting.numerics.significance import FEWEST_PAIRS
from service.series.arrays import Bools, Days, Floats, Ints
from service.series.outside import PER, OutsideForecasts

# By the months in a period: how many periods ahead each line after the first begins.
_LINES_FROM = {1: (3, 12), 3: (2, 5), 6: (2,), 12: (1, 2)}

# Forecasts are in another unit if the nearest usually differ from the last price by
# this factor. No basis is so large, and the common units differ by more.
_OTHER_UNIT = 1.5
# One day's are if they differ by this much. A price can halve within a month.
_OTHER_UNIT_ONCE = 2.5
# They are for another grade, place or currency if nine in ten of the nearest lie on one
# side of the last price, usually by this share.
_ONE_SIDED, _BASIS = 0.9, 0.03


@dataclass(frozen=True, eq=False)
class Scored:
    """Outside forecasts with what each is compared with. NaN or NaT for nothing."""

    theirs: OutsideForecasts
    actual: Floats
    published: Floats
    naive: Floats
    data_through: Days
    """Of wavecast's forecast, like `is_replay`."""
    is_replay: Bools

    def __getitem__(self, rows: Bools) -> "Scored":
        return Scored(*(getattr(self, one.name)[rows] for one in fields(self)))


@dataclass(frozen=True)
class Line:
    """The forecasts for one kind of period, so far ahead. Errors are in price units."""

    per: str
    nearest: int
    """In periods. 0 is the one that was under way."""
    furthest: int
    n_periods: int
    n_forecasts: int
    mae: float
    published_mae: float | None
    naive_mae: float
    against_published: Verdict | None
    against_naive: Verdict

    @property
    def subject(self) -> str:
        """Such as "next year" or "3 to 11 months ahead"."""
        if self.nearest == self.furthest < 2:
            return f"{('this', 'next')[self.nearest]} {self.per}"
        span = " to ".join(map(str, dict.fromkeys((self.nearest, self.furthest))))
        return f"{span} {self.per.replace('half', 'half-year')}s ahead"


@dataclass(frozen=True)
class Scoreboard:
    forecaster: str
    lines: tuple[Line, ...]
    remarks: tuple[str, ...]
    """What makes the comparison unequal, in sentences."""
    is_in_other_unit: bool = False


def scoreboard(forecaster: str, scored: Scored) -> Scoreboard:
    theirs = scored.theirs
    factor = unit_factor(theirs, scored.naive)
    if factor:
        return Scoreboard(forecaster, (), (other_unit_text(forecaster, factor),), True)
    days, ratios = _nearest_ratios(theirs, scored.naive)
    is_far = np.abs(np.log(ratios)) > np.log(_OTHER_UNIT_ONCE)
    is_scored = np.isfinite(scored.actual + scored.naive)
    scored = scored[is_scored & ~np.isin(theirs.made_on, days[is_far])]

    ahead, lines = _periods_ahead(scored.theirs), []
    for months, edges in _LINES_FROM.items():
        is_own, bands = scored.theirs.months == months, np.digitize(ahead, edges)
        for band in np.unique(bands[is_own]):
            lines.append(_line(scored[is_own & (bands == band)]))
    remarks = [
        _lead_remark(forecaster, scored),
        _replay_remark(forecaster, scored),
        _basis_remark(forecaster, ratios[~is_far]),
        _far_remark(forecaster, days[is_far]),
    ]
    return Scoreboard(forecaster, tuple(lines), tuple(filter(None, remarks)))


def unit_factor(theirs: OutsideForecasts, naive: Floats) -> float | None:
    """Their usual ratio to the last price, if only another unit can explain it."""
    ratios = _nearest_ratios(theirs, naive)[1]
    factor = float(np.median(ratios)) if ratios.size else 1.0
    return None if 1 / _OTHER_UNIT < factor < _OTHER_UNIT else factor


def is_comparable(edition: OutsideForecasts, last_price: float) -> bool:
    """Whether one day's forecasts can be in the unit of the prices."""
    ratios = _nearest_ratios(edition, np.full(len(edition), last_price))[1]
    return bool((np.abs(np.log(ratios)) <= np.log(_OTHER_UNIT_ONCE)).all())


def other_unit_text(forecaster: str, factor: float) -> str:
    return (
        f"{forecaster}'s forecasts are about {factor:.3g} times the price, so they seem "
        "to be in another unit. They can serve as a curve, but are not scored or drawn."
    )


def _nearest_ratios(theirs: OutsideForecasts, naive: Floats) -> tuple[Days, Floats]:
    """For each day, its nearest forecast ÷ naive's."""
    is_usable = (naive > 0) & (theirs.values > 0)
    days, nearest = np.unique(theirs.made_on[is_usable], return_index=True)
    return days, (theirs.values[is_usable] / naive[is_usable])[nearest]


def _periods_ahead(theirs: OutsideForecasts) -> Ints:
    """A forecast made on a period's last day counts from the next period."""
    made, starts = (
        days.astype("datetime64[M]").astype(np.int64) // theirs.months
        for days in (theirs.made_on + 1, theirs.starts)
    )
    return np.asarray(np.maximum(starts - made, 0))


def _line(every: Scored) -> Line:
    """All three are judged on the same forecasts. If wavecast has few, it stays out."""
    shared = every[np.isfinite(every.published)]
    n_every, n_shared = (len(np.unique(one.theirs.starts)) for one in (every, shared))
    has_ours = n_shared >= min(FEWEST_PAIRS, n_every / 2)
    scored = shared if has_ours else every
    periods = np.unique(scored.theirs.starts, return_inverse=True)[1]

    def by_period(values: Floats | Bools) -> Floats:
        return np.bincount(periods, values) / np.bincount(periods)

    theirs, ours, naive = (
        by_period(np.abs(scored.actual - one))
        for one in (scored.theirs.values, scored.published, scored.naive)
    )
    ahead, is_live = _periods_ahead(scored.theirs), by_period(scored.is_replay) == 0
    overlap = int(ahead.max()) + 1
    return Line(
        per=PER[int(scored.theirs.months[0])],
        nearest=int(ahead.min()),
        furthest=int(ahead.max()),
        n_periods=len(theirs),
        n_forecasts=len(periods),
        mae=float(theirs.mean()),
        published_mae=float(ours.mean()) if has_ours else None,
        naive_mae=float(naive.mean()),
        against_published=judge(theirs, ours, is_live, overlap) if has_ours else None,
        against_naive=judge(theirs, naive, np.full(len(theirs), True), overlap),
    )


def _lead_remark(forecaster: str, scored: Scored) -> str | None:
    shared = scored[np.isfinite(scored.published)]
    leads = (shared.theirs.made_on - shared.data_through).astype(float)
    if not leads.size or np.median(leads) < 2:
        return None
    return (
        f"{forecaster}'s forecasts were usually made {np.median(leads):.0f} days after "
        "the last data in wavecast's, so a gain of theirs may be newer information."
    )


def _replay_remark(forecaster: str, scored: Scored) -> str | None:
    days = scored.theirs.made_on[np.isnat(scored.data_through)]
    if not days.size:
        return None
    month = days[0].astype("datetime64[M]") - 2
    return (
        f"wavecast has no forecast to set beside some of {forecaster}'s. To make them "
        f"from the data known then: wavecast replay --from {month}"
    )


def _basis_remark(forecaster: str, ratios: Floats) -> str | None:
    if len(ratios) < FEWEST_PAIRS:
        return None
    gap = float(np.median(ratios)) - 1
    if abs(gap) < _BASIS or np.mean((ratios - 1) * gap > 0) < _ONE_SIDED:
        return None
    return (
        f"{forecaster}'s nearest forecast is nearly always "
        f"{'above' if gap > 0 else 'below'} the last price, usually by {abs(gap):.0%}. "
        "If it is for another grade, place or currency, these errors are unfair to it."
    )


def _far_remark(forecaster: str, days: Days) -> str | None:
    if not days.size:
        return None
    when = f"on {days[0]}" if days.size == 1 else f"on some days from {days[0]} on"
    return (
        f"What {forecaster} forecast {when} is so far from the price that it seems to "
        "be in another unit. It is left out."
    )
