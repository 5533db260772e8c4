"""The size of error that drift is measured from. Each selection renews it."""

from collections.abc import Sequence

import numpy as np

from service.forecasting.drift.errors import price_sizes
from service.forecasting.issued import BEFORE_ANY_PRICE
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.state import DriftBaseline, Flag
from service.series.timeline import Timeline

# The usual error is the mean of this many of the price's moves, which gives it to
# about 6%. Chance in a shorter mean raises false flags and hides true ones.
_USUAL_MOVES = 240
# A sticky price has few moves, so they are looked for in this many periods.
_PERIODS_SEARCHED = 480
# With fewer moves than this, there is no usual error to drift from.
_FEWEST_MOVES = 8
# A move counts as at most this many ordinary ones, or one typo or crash would hide
# drift for years. The quantile is near the mean, and is not moved by them.
_LARGEST_MOVE, _ORDINARY_QUANTILE = 10.0, 0.7

# A spell is rough if its moves average this many usual ones. Those of a steady market
# do so at about one selection in thirty.
_ROUGH = 1.3
# The spell is this many of the latest moves. After a flag for large errors, it begins
# with the few that led up to the flag.
_SPELL_MOVES, _MOVES_TO_FLAG = 36, 4

NO_BASELINE = DriftBaseline(BEFORE_ANY_PRICE, usual_error=0.0)
"""No error is large beside it."""


def renewed_baseline(
    timeline: Timeline,
    origin: int,
    last: DriftBaseline | None,
    answered: Sequence[Flag],
) -> DriftBaseline:
    """The baseline of a selection at `origin` that answers these flags."""
    start = max(timeline.history_start(origin), origin - _PERIODS_SEARCHED)
    prices = timeline.values[start : origin + 1]
    sizes = price_sizes(timeline, origin, before=prices[:-1], after=prices[1:])
    moves = np.abs(np.diff(prices)) / sizes
    days = timeline.periods[start : origin + 1]
    moves[timeline.crosses_off_season(days[:-1], days[1:], known_at=origin)] = 0
    periods = days[1:][moves > 0]
    moves = moves[moves > 0][-_USUAL_MOVES:]
    if len(moves) < _FEWEST_MOVES:
        return NO_BASELINE

    # Only a flag on `published` tells of a break in the market.
    breaks = [
        flag.period
        for flag in answered
        if (flag.model, flag.detector) == (PUBLISHED, "error")
    ]
    since = max([last.since if last else BEFORE_ANY_PRICE, *breaks])
    capped = np.minimum(moves, _LARGEST_MOVE * np.quantile(moves, _ORDINARY_QUANTILE))
    usual = float(capped.mean())
    length = min(_SPELL_MOVES, _MOVES_TO_FLAG + int((periods > since).sum()))
    # A flagged shock is taken in full, or its aftermath would be news again.
    spell = float((moves if breaks else capped)[-length:].mean())
    return DriftBaseline(since, usual, spell if spell >= _ROUGH * usual else 0.0)
