"""The forecasts that a series has issued lately, as arrays with a row for each origin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from service.series.arrays import Bools, Days, Floats, Ints

BEFORE_ANY_PRICE = np.datetime64("0001-01-01")
N_FIGURES = 5
"""A forecast and its four bounds."""


@dataclass(frozen=True, eq=False)
class Issued:
    """Evidence and drift are worked out from these. The oldest origin comes first."""

    origins: Days
    periods: Days
    """Shape (origins, steps). `BEFORE_ANY_PRICE` where an issue had fewer steps."""
    figures: Mapping[str, Floats]
    """By model, shape (origins, `N_FIGURES`, steps). NaN where an issue lacks one.

    If only drift is read from them, any model but `published` may have just one step.
    """

    def __len__(self) -> int:
        return len(self.origins)

    def __getitem__(self, rows: slice | Bools | Ints) -> Self:
        figures = {model: own[rows] for model, own in self.figures.items()}
        return type(self)(self.origins[rows], self.periods[rows], figures)

    def by(self, model: str) -> "Issued":
        """The issues that have this model."""
        if model not in self.figures:
            return NOTHING_ISSUED
        is_missing = np.isnan(self.figures[model][:, 0, 0])
        return self[~is_missing] if np.count_nonzero(is_missing) else self

    def figures_of(self, model: str) -> Floats:
        """Every issue must have the model, but there may be none."""
        return self.figures[model] if len(self) else np.empty((0, N_FIGURES, 1))


NOTHING_ISSUED = Issued(
    origins=np.empty(0, "datetime64[D]"),
    periods=np.empty((0, 1), "datetime64[D]"),
    figures={},
)


def joined(parts: Sequence[Issued]) -> Issued:
    """One after another. They may differ in their models and their steps."""
    parts = [part for part in parts if len(part)]
    if len(parts) < 2:
        return parts[0] if parts else NOTHING_ISSUED
    origins = np.concatenate([part.origins for part in parts])
    steps = max(part.periods.shape[1] for part in parts)
    periods = np.full((len(origins), steps), BEFORE_ANY_PRICE)
    figures: dict[str, Floats] = {}
    first = 0
    for part in parts:
        rows = slice(first, first + len(part))
        periods[rows, : part.periods.shape[1]] = part.periods
        for model, own in part.figures.items():
            if model not in figures:
                figures[model] = np.full((len(origins), N_FIGURES, steps), np.nan)
            figures[model][rows, :, : own.shape[2]] = own
        first = rows.stop
    return Issued(origins, periods, figures)
