"""Multiscale autoregression (MAR), by Renaud, Starck and Murtagh.

It follows equation 5 of Sarkar et al. (2019).
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field

from service.forecasting.models.windowed import WindowedModel
from service.forecasting.numerics.autoregression import (
    ROWS_PER_COEFFICIENT,
    Regression,
    continue_autoregression,
    regress,
)
from service.forecasting.numerics.wavelets.a_trous import a_trous
from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.history import History


class Term(NamedTuple):
    """A predictor: one row of the à trous transform, `lag` periods earlier."""

    row: int
    lag: int


class Mar(WindowedModel):
    name = "mar"
    title = "Recent swings carried on"
    summary = (
        "Regresses the next price on the latest Haar wavelet coefficients of each "
        "scale."
    )

    levels: int = Field(
        default=2, ge=1, le=9, description="The number of scales. The paper has 6."
    )
    order: int = Field(
        default=1, ge=1, le=8, description="The coefficients taken from each scale."
    )
    window: int = Field(
        default=500, ge=12, le=10_000, description="The most prices it is fitted to."
    )

    @property
    def minimum_history(self) -> int:
        return self.reach + ROWS_PER_COEFFICIENT * (len(self.basic_terms) + 1)

    @property
    def reach(self) -> int:
        """How many earlier prices one prediction draws on."""
        return self.order << self.levels

    @property
    def basic_terms(self) -> list[Term]:
        """Level j is sampled every 2^j periods, and the smooth like the last level."""
        spacings = [1 << min(row + 1, self.levels) for row in range(self.levels + 1)]
        return [
            Term(row, 1 + spacing * k)
            for row, spacing in enumerate(spacings)
            for k in range(self.order)
        ]

    @classmethod
    def grid(cls, frequency: Frequency) -> tuple[Self, ...]:
        return (cls(), cls(levels=1), cls(levels=4), cls(levels=6))

    def forecast(self, history: History, horizon: int) -> Floats:
        terms, fit = self.estimate(history.values)
        weights = self._price_weights(terms, fit.coefficients)
        return continue_autoregression(history.values, fit.intercept, weights, horizon)

    def _price_weights(self, terms: Sequence[Term], coefficients: Floats) -> Floats:
        """The fitted model as an autoregression on past prices. Shape (reach,).

        Each term is a weighted sum of past prices. Its weights are the transform of a
        unit impulse.
        """
        impulse = np.zeros(self.reach + 1)
        impulse[1] = 1
        filters = a_trous(impulse, self.levels)[:, 1:]
        weights = np.zeros(self.reach)
        for (row, lag), coefficient in zip(terms, coefficients, strict=True):
            weights[lag - 1 :] += coefficient * filters[row, : self.reach - lag + 1]
        return weights

    def estimate(self, values: Floats) -> tuple[list[Term], Regression]:
        """The terms, and the regression on them of all but the first `reach` prices."""
        terms = self.basic_terms
        predictors = self.columns(a_trous(values, self.levels), terms)
        return terms, regress(values[self.reach :], predictors)

    def columns(self, transform: Floats, terms: Sequence[Term]) -> Floats:
        """Each term's value for each price that is predicted; shape (prices, terms)."""
        return np.array(
            [transform[row, self.reach - lag : -lag] for row, lag in terms]
        ).T
