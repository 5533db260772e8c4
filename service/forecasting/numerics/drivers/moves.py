"""The drivers' past moves, and which drivers can be used at an origin."""

from dataclasses import dataclass

import numpy as np

from service.forecasting.numerics.errors import CannotFitError
from service.series.arrays import Bools, Floats
from service.series.drivers import LOOKBACK
from service.series.history import History

CAP = 4.0
"""A move counts as at most this many typical ones, so a crash or a typo decides little."""
_FEWEST_CHANGES = 24
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Moves:
    """In logarithms. Each array has a row for each driver."""

    names: tuple[str, ...]
    levels: Floats
    """Its equivalent in each of the history's last periods, or NaN."""
    changes: Floats
    """Their capped changes, with zero for an unknown one."""
    limits: Floats
    """The cap on them."""
    news: Floats
    """Its latest price less its equivalent for the origin's period."""
    is_finer: Bools
    is_learnt: Bools
    """True if enough of its past is known."""
    is_used: Bools
    """True if it also has a price now."""
    left_out: str | None
    """A sentence on those that are not used."""


def moves_of(history: History) -> Moves:
    return history.shared("drivers' moves", lambda: _moves(history))


def _moves(history: History) -> Moves:
    drivers = history.drivers
    if drivers is None:
        raise CannotFitError("the series has no drivers")
    periods = history.periods[-LOOKBACK:]
    columns = np.searchsorted(drivers.periods, periods)
    prices = drivers.equivalents[:, columns]
    prices[:, drivers.periods[columns] != periods] = np.nan
    latest = drivers.latest[:, -1]
    levels = np.log(np.where(prices > 0, prices, np.nan))
    news = np.log(np.where(latest > 0, latest, np.nan)) - levels[:, -1]
    changes = np.diff(levels)
    is_known = ~np.isnan(changes)
    changes[~is_known] = 0
    counts = is_known.sum(axis=1)
    limits = CAP * np.abs(changes).sum(axis=1) / np.maximum(counts, 1)
    is_learnt = (counts >= _FEWEST_CHANGES) & (limits > 0)
    has_price = ~np.isnan(prices)
    reasons = {
        "no prices": ~has_price.any(axis=1),
        "late": ~has_price[:, -1],
        "not positive": np.isnan(news),
        "too short or gappy": counts < _FEWEST_CHANGES,
        "not moving": limits == 0,
    }
    return Moves(
        names=drivers.names,
        levels=levels,
        changes=np.clip(changes, -limits[:, None], limits[:, None]),
        limits=limits,
        news=np.clip(np.nan_to_num(news), -limits, limits),
        is_finer=drivers.is_finer,
        is_learnt=is_learnt,
        is_used=is_learnt & ~np.isnan(news),
        left_out=_left_out(drivers.names, reasons),
    )


def _left_out(names: tuple[str, ...], reasons: dict[str, Bools]) -> str | None:
    """Names each driver under the first reason that holds for it."""
    is_named, parts = np.zeros(len(names), dtype=bool), []
    for reason, holds in reasons.items():
        found = [names[row] for row in np.flatnonzero(holds & ~is_named).tolist()]
        is_named |= holds
        if found:
            more = len(found) - _MOST_NAMED
            listed = ", ".join(found[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
            parts.append(f"{listed} ({reason})")
    return f"drivers left out: {'; '.join(parts)}" if parts else None
