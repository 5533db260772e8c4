"""The baseline for a monthly series with daily prices behind it."""

from dataclasses import replace

import numpy as np

from service.forecasting.models.protocol import UNPROVEN_PRIOR, Model
from service.forecasting.numerics.errors import CannotFitError
from service.forecasting.numerics.link import (
    LINK_PERIODS,
    estimate_link,
    latest_r_squared,
    project,
)
from service.series.arrays import Floats
from service.series.history import History
from service.series.inputs import LINK
from service.series.timeline import Timeline
from service.series.timing import AVERAGE

# The prior weight of a perfect link, one step ahead. It outweighs all other families,
# because none of them knows the last daily price.
_PERFECT_LINK_PRIOR = 60.0
# A link with an R² of a half brings little news, and gets a sixteenth of that.
_R_SQUARED_POWER = 4


class LastDaily(Model):
    name = "last_daily"
    title = "Last daily price repeated"
    summary = (
        "Repeats the last daily price, "
        "for a monthly series that is linked to a daily one."
    )
    is_always_on = True
    needs = (LINK,)
    has_newer_prices = True
    part_name = "daily prices"

    @classmethod
    def prior_weight(cls, known: Timeline, horizon: int) -> Floats:
        """It falls with the horizon, as the news becomes a smaller part of the move."""
        strength = _PERFECT_LINK_PRIOR * latest_r_squared(known) ** _R_SQUARED_POWER
        strength *= _news(known)
        return UNPROVEN_PRIOR + strength / np.sqrt(np.arange(1, horizon + 1))

    @property
    def lookback(self) -> int:
        return LINK_PERIODS

    @property
    def minimum_history(self) -> int:
        return 2

    def forecast(self, history: History, horizon: int) -> Floats:
        prices = history.in_price_units(history.values)
        link = estimate_link(replace(history, values=prices, scale="level"))
        coming = project(
            history.inputs[LINK],
            history.calendar.frequency,
            history.future(horizon),
            history.pricing_day,
        )
        forecasts = link.price_at(coming.equivalents)
        if history.scale == "level":
            return forecasts
        if forecasts.min() <= 0:
            raise CannotFitError(
                "the last daily price is not positive, though every average has been"
            )
        return np.log(forecasts)


def _news(known: Timeline) -> float:
    """How much newer the last daily price is than the series' own, from 0 to 1.

    An average is a third of a period behind, in terms of variance, and counts as 1.
    One day's price is behind only by the days until it is published.
    """
    if LINK not in known.inputs or known.pricing_days[-1] == AVERAGE:
        return 1.0
    days = known.timing.known_after_days - known.inputs[LINK].known_after_days
    return float(np.clip(3 * days / known.frequency.mean_days, 0, 1))
