"""Multiscale autoregression (MAR), by Renaud, Starck and Murtagh.

It follows equation 5 of Sarkar et al. (2019).
"""

import re
from collections.abc import Sequence
from typing import Annotated, NamedTuple, Self, get_args

import numpy as np
from pydantic import (
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from service.forecasting.models.windowed import WindowedModel
from service.forecasting.numerics.autoregression import (
    ROWS_PER_COEFFICIENT,
    Regression,
    continue_autoregression,
    regress,
)
from service.forecasting.numerics.order_selection import Criterion, choose_orders
from service.forecasting.numerics.wavelets.a_trous import a_trous
from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.history import History

_HIGHEST_ORDER = 8
_ONE_ORDER = TypeAdapter[int](Annotated[int, Field(ge=1, le=_HIGHEST_ORDER)])
_CRITERIA: tuple[Criterion, ...] = get_args(Criterion)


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
    order: int | str = Field(
        default=1,
        description=(
            "The coefficients taken from each scale: one number, or one for each scale "
            "and the smooth, as in 2-0-1. aic or bic chooses them at each origin."
        ),
    )
    window: int = Field(
        default=500, ge=12, le=10_000, description="The most prices it is fitted to."
    )
    max_order: int = Field(
        default=4,
        ge=1,
        le=_HIGHEST_ORDER,
        repr=False,
        description="The largest order that aic or bic may choose.",
    )

    @field_validator("order", mode="before")
    @classmethod
    def _read_order(cls, given: object, info: ValidationInfo) -> int | str:
        text = str(given)
        if text in _CRITERIA:
            return text
        if not re.fullmatch(r"[0-9]+(-[0-9]+)+", text):
            return _one_order(given)
        *details, smooth = orders = [int(part) for part in text.split("-")]
        levels = info.data.get("levels", len(details))
        if len(details) != levels:
            raise ValueError(
                f"levels={levels} needs {levels + 1} orders: "
                "one for each scale, finest first, and one for the smooth"
            )
        if max(orders) > _HIGHEST_ORDER or smooth == 0:
            raise ValueError(
                f"an order is at most {_HIGHEST_ORDER}, and the last is at least 1"
            )
        return "-".join(map(str, orders))

    @property
    def orders(self) -> list[int]:
        """The order of each level and of the smooth, or the most that it may be."""
        if self.order in _CRITERIA:
            return [self.max_order] * (self.levels + 1)
        if isinstance(self.order, int):
            return [self.order] * (self.levels + 1)
        return [int(part) for part in self.order.split("-")]

    @property
    def minimum_history(self) -> int:
        return self.reach + ROWS_PER_COEFFICIENT * (len(self.basic_terms) + 1)

    @property
    def reach(self) -> int:
        """How many earlier prices one prediction draws on."""
        return max(order * self._spacing(row) for row, order in enumerate(self.orders))

    @property
    def basic_terms(self) -> list[Term]:
        return [
            Term(row, 1 + self._spacing(row) * k)
            for row, order in enumerate(self.orders)
            for k in range(order)
        ]

    def _spacing(self, row: int) -> int:
        """Level j is sampled every 2^j periods, and the smooth like the last level."""
        return 1 << min(row + 1, self.levels)

    @classmethod
    def grid(cls, frequency: Frequency) -> tuple[Self, ...]:
        return (cls(), cls(levels=1), cls(levels=4), cls(levels=6))

    @classmethod
    def full_search_extras(cls) -> tuple[Self, ...]:
        return tuple(cls(levels=levels, order="bic") for levels in (1, 2, 4))

    def forecast(self, history: History, horizon: int) -> Floats:
        model = self.with_chosen_orders(history.values)
        terms, fit = model.estimate(history.values)
        weights = model._price_weights(terms, fit.coefficients)
        return continue_autoregression(history.values, fit.intercept, weights, horizon)

    def with_chosen_orders(self, values: Floats) -> Self:
        """This configuration, with a criterion replaced by the orders that it picks.

        The smooth keeps a term, because it alone carries the level of the price.
        """
        if self.order not in _CRITERIA:
            return self
        predictors = self.columns(a_trous(values, self.levels), self.basic_terms)
        orders = choose_orders(
            values[self.reach :],
            predictors,
            fewest=[0] * self.levels + [1],
            criterion=self.order,
        )
        return self.model_copy(update={"order": "-".join(map(str, orders))})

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


def _one_order(given: object) -> int:
    try:
        return _ONE_ORDER.validate_python(given)
    except ValidationError:
        raise ValueError(
            f"give a number from 1 to {_HIGHEST_ORDER}, a number for each scale and "
            "the smooth, as in 2-0-1, or aic or bic"
        ) from None
