"""MAR with further lags chosen from the data, by Bogdanova and Ivanov.

It follows section 3.3 of Sarkar et al. (2019).
"""

import numpy as np
from pydantic import Field

from service.forecasting.models.families.mar import Mar, Term
from service.forecasting.numerics.autoregression import (
    ROWS_PER_COEFFICIENT,
    Regression,
    regress,
)
from service.forecasting.numerics.wavelets.a_trous import a_trous
from service.forecasting.numerics.wavelets.long_memory import long_memory
from service.series.arrays import Floats

# An autocorrelation is significant at 5% beyond this many times 1/√n.
_SIGNIFICANT = 1.96


class ModifiedMar(Mar):
    name = "modified_mar"
    title = "Recent swings, with more lags"
    summary = (
        "MAR, with a wavelet coefficient added at each lag where its residuals are "
        "autocorrelated."
    )

    lags: int = Field(
        default=10, ge=2, le=100, description="How many autocorrelations are inspected."
    )
    additions: int = Field(
        default=4, ge=0, le=50, description="The most terms that are added."
    )
    check_memory: bool = Field(
        default=False,
        repr=False,
        description="Add terms only if long memory is significant, as in prices it is.",
    )

    @property
    def minimum_history(self) -> int:
        return super().minimum_history + max(
            self.lags, ROWS_PER_COEFFICIENT * self.additions
        )

    @property
    def reach(self) -> int:
        return max(super().reach, (1 << self.levels) + self.lags - 1)

    def estimate(self, values: Floats) -> tuple[list[Term], Regression]:
        terms, fit = super().estimate(values)
        if self.check_memory and not _has_long_memory(values):
            return terms, fit
        transform, target = a_trous(values, self.levels), values[self.reach :]
        for _ in range(self.additions):
            unused = self._unused_terms(fit.residuals, terms)
            if not unused:
                break
            candidates = self.columns(transform, unused)
            terms.append(unused[_most_correlated(candidates, target)])
            fit = regress(target, self.columns(transform, terms))
        return terms, fit

    def _unused_terms(self, residuals: Floats, used: list[Term]) -> list[Term]:
        """The unused terms at the lag where the residuals are most autocorrelated.

        A lag with no unused term is skipped. Empty if no other lag is significant.
        """
        products = {
            lag: abs(residuals[lag:] @ residuals[:-lag])
            for lag in range(1, self.lags + 1)
        }
        limit = _SIGNIFICANT * (residuals @ residuals) / np.sqrt(len(residuals))
        for lag in sorted(products, key=products.__getitem__, reverse=True):
            unused = [
                Term(row, lag)
                for row in range(self.levels + 1)
                if Term(row, lag) not in used
            ]
            if unused and products[lag] > limit:
                return unused
        return []


def _has_long_memory(values: Floats) -> bool:
    memory = long_memory(values)
    return memory is not None and memory.d > memory.margin


def _most_correlated(columns: Floats, target: Floats) -> int:
    """The column with the largest absolute correlation with `target`.

    The scores are one row of the matrix R in equation 6, squared, and without the
    factor that all columns share.
    """
    centred = columns - columns.mean(axis=0)
    sums_of_squares = np.maximum(np.sum(centred**2, axis=0), np.finfo(float).tiny)
    return int(np.argmax((target @ centred) ** 2 / sums_of_squares))
