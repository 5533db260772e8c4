"""The `error` detector: two CUSUMs (Page, 1954), for a rougher market and for a crash.

A selection accepts a rough spell, so that it is not flagged for ever. That blunts the
first CUSUM. The second still sees a crash within the spell, or a boom.
"""

import numpy as np

from service.forecasting.drift.errors import Errors
from service.forecasting.drift.finding import Finding, nearest
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.numerics.compilation import compiled
from service.series.arrays import Floats

# The first CUSUM weighs errors of this multiple of the expected size against expected
# ones. At 2 or at 3 it finds tripled errors about as often.
_GROWTH = 2.5
# Errors are taken to follow Student's t with these degrees of freedom, and this mean
# absolute value. Its heavy tails limit one error's evidence to 5 · ln 2.5 = 4.6.
_DEGREES, _MEAN_SIZE = 5, 0.949
_THRESHOLD = 4.8
# The exception is an error this many times the expected one. It raises a flag alone.
_SHOCK = 15.0

# The second adds up the moves in one direction, less one usual move each period.
# One counts for at most this, so that a flag takes a run of them.
_LARGEST_MOVE = 6.0
# In a rough spell the first CUSUM raises fewer false flags, so this one may raise more.
_RUN_THRESHOLD, _RUN_THRESHOLD_IF_ROUGH = 10.0, 7.0
# Its unit stays the usual move until the spell's moves are this many times as large.
_ROUGHNESS_IGNORED = 1.5
# A run is no drift unless this share of it was not forecast. A season's run is.
_UNFORESEEN = 0.5

# With a ceiling of this many thresholds, the end of a long episode shows as soon as a
# short one's.
_CEILING = 2.0
# A spell's accepted size counts as this many moves in the mean that replaces it.
_SPELL_WEIGHT = 2

# It must not recommend the ranges. They may fail too, now or later in the episode.
_ADVICE = (
    "Check the latest prices for mistakes; if they are right, the market has changed, "
    "so allow for larger misses than before."
)


def large_errors(errors: Errors) -> Finding | None:
    """Judges the errors since the last flag of this kind that was answered."""
    if errors.baseline.usual_error == 0:
        return None
    errors = errors.where(errors.origins >= errors.baseline.since)
    accepted = accepted_moves(errors)
    return nearest(
        _grown_errors(errors, accepted),
        _one_way_run(errors, accepted, direction=-1),
        _one_way_run(errors, accepted, direction=1),
    )


def accepted_moves(errors: Errors) -> Floats:
    """The size of move that a rough spell allows in each period. Zero if there is none.

    It is allowed only while the market stays that rough: it falls with the mean of the
    moves since the selection, and never rises again.
    """
    spell = errors.baseline.episode_error
    if not spell:
        return np.zeros(len(errors.naive))
    counts = (errors.origins >= errors.selected) & (errors.naive != 0)
    sizes = counts * np.abs(errors.naive)
    total_before = _SPELL_WEIGHT * spell + sizes.cumsum() - sizes
    count_before = _SPELL_WEIGHT + counts.cumsum() - counts
    return np.minimum.accumulate(total_before / count_before)


def growth_evidence(ratios: Floats) -> Floats:
    """The log-likelihood ratio that errors have grown, from |error| ÷ expected error.

    3 · ln((5 + t²) ÷ (5 + t² ÷ 2.5²)) − ln 2.5,   t = 0.949 × ratio
    """
    squares = (_MEAN_SIZE * ratios) ** 2
    tails = (_DEGREES + squares) / (_DEGREES + squares / _GROWTH**2)
    return np.asarray((_DEGREES + 1) / 2 * np.log(tails) - np.log(_GROWTH))


def _grown_errors(errors: Errors, accepted: Floats) -> Finding:
    moves = np.maximum(errors.baseline.usual_error, accepted)
    if errors.model != PUBLISHED:
        # A large move surprises every model, so it says nothing about this one.
        moves = np.maximum(moves, np.abs(errors.naive))
    expected = moves * errors.expected_ratio
    has_moved = errors.naive != 0
    # A price that stood still counts like an error of just the expected size.
    ratios = np.where(has_moved, np.abs(errors.own) / expected, 1.0)
    evidence = np.where(ratios >= _SHOCK, _THRESHOLD, growth_evidence(ratios))
    total, start = _cusum(evidence, _THRESHOLD)

    def explain(unit: str) -> str:
        sizes = ratios[start:][has_moved[start:]]
        when = f"{len(sizes)} price moves" if len(sizes) > 1 else unit
        return (
            f"missed by {sizes.mean():.1f} times its usual error over the last {when}. "
            f"{_ADVICE}"
        )

    return Finding(total, _THRESHOLD, explain)


def _one_way_run(errors: Errors, accepted: Floats, direction: int) -> Finding:
    """Adds up moves, not errors: a model that follows a crash did not foresee it."""
    baseline = errors.baseline
    threshold = _RUN_THRESHOLD_IF_ROUGH if baseline.episode_error else _RUN_THRESHOLD
    units = np.maximum(baseline.usual_error, accepted / _ROUGHNESS_IGNORED)
    moves = direction * errors.naive
    total, start = _cusum(np.minimum(moves / units, _LARGEST_MOVE) - 1, threshold)
    run = moves[start:]
    if total and direction * errors.own[start:].sum() < _UNFORESEEN * run.sum():
        total = 0.0

    def explain(unit: str) -> str:
        return (
            f"did not foresee a steep {'rise' if direction > 0 else 'fall'} over the "
            f"last {len(run)} {unit}s, by {run.mean():.0%} a {unit} "
            f"where a usual move is {baseline.usual_error:.1%}. {_ADVICE}"
        )

    return Finding(total, threshold, explain)


@compiled("Tuple((float64, int64))(float64[:], float64)")
def _cusum(steps: Floats, threshold: float) -> tuple[float, int]:
    """The sum of `steps`, kept from going below zero, and where it last left zero."""
    total, start = 0.0, 0
    for index, step in enumerate(steps):
        total = min(max(0.0, total + step), _CEILING * threshold)
        if total == 0:
            start = index + 1
    return total, start
