"""How much further a price moves across an off-season than in a step within a season.

Intervals are measured on prices whose moves across off-seasons have been shrunk to the
size of one step. Each step that lies beyond an off-season is then widened again.
"""

from dataclasses import replace

import numpy as np

from service.series.arrays import Floats
from service.series.history import History

# A random walk moves √n steps' worth in n steps. Until a series has shown otherwise,
# it is taken to move this many times as far, since commodities trend and a new harvest
# is news. That guess counts as this many off-seasons.
_PRIOR_EXCESS, _PRIOR_OFF_SEASONS = 1.1, 2.0
# The size of a move that was seen n times is uncertain, so it grows by 1 + this ÷ n.
_ESTIMATION_ALLOWANCE = 0.5
# An off-season counts as at least this many steps.
_FEWEST_STEPS = 2.0


def closed_up(sample: History, history: History) -> History:
    """`sample`, the end of `history` on any scale, as if it had no off-seasons."""
    if history.calendar.season is None:
        return sample
    changes = np.diff(sample.values) / np.sqrt(_in_steps(sample.spacing, history))
    to_the_end = np.append(np.cumsum(changes[::-1])[::-1], 0)
    return replace(sample, values=sample.values[-1] - to_the_end)


def widening(history: History, horizon: int) -> Floats:
    """For each step, its error ÷ that of as many steps within a season."""
    spacing = np.diff(history.elapsed(horizon), prepend=0)
    steps = np.cumsum(_in_steps(spacing, history))
    return np.asarray(np.sqrt(steps / np.arange(1, horizon + 1)))


def _in_steps(spacing: Floats, history: History) -> Floats:
    """The variance of a move over each `spacing`, in that of steps within a season."""
    excess = history.shared("off-season excess", lambda: _excess(history))
    return np.where(spacing > 1, np.maximum(spacing * excess**2, _FEWEST_STEPS), 1.0)


def _excess(history: History) -> float:
    """The size of the moves across off-seasons ÷ that of a random walk's."""
    spacing = history.spacing
    sizes = np.abs(np.diff(history.for_modelling(len(history)).values))
    is_across = spacing > 1
    seen = sizes[is_across] / np.sqrt(spacing[is_across])
    if not sizes[~is_across].any():  # One price for each season.
        return _PRIOR_EXCESS
    count = len(seen) + _PRIOR_OFF_SEASONS
    total = seen.sum() / sizes[~is_across].mean() + _PRIOR_OFF_SEASONS * _PRIOR_EXCESS
    return float(total / count * (1 + _ESTIMATION_ALLOWANCE / count))
