"""The baseline for a series with drivers."""

import numpy as np

from service.forecasting.models.protocol import DRIVER_PART, Caveat, Model
from service.forecasting.numerics.drivers.following import (
    following_now,
    following_usually,
)
from service.forecasting.numerics.drivers.moves import moves_of
from service.forecasting.numerics.errors import CannotFitError
from service.series.arrays import Floats
from service.series.drivers import DRIVERS
from service.series.history import History

# Late drivers matter if the others explain this much less of the variance.
_NOTABLE_SHARE = 0.1


class LastDrivers(Model):
    name = "last_drivers"
    title = "Last price, moved by its drivers"
    summary = "Moves the last price as far as its drivers' latest prices imply."
    is_always_on = True
    needs = (DRIVERS,)
    has_newer_prices = True
    has_patterns_in_inputs = False

    @property
    def lookback(self) -> int:
        return 480

    def forecast(self, history: History, horizon: int) -> Floats:
        parts = self.parts(history, horizon).values()
        return np.asarray(history.values[-1] + sum(parts, np.zeros(horizon)))

    def parts(self, history: History, horizon: int) -> dict[str, Floats]:
        moves = moves_of(history)
        if not moves.is_used.any():
            raise CannotFitError(str(moves.left_out))
        coming = following_now(history).coming(moves, horizon)
        felt = np.flatnonzero(coming.any(axis=1)).tolist()
        return {DRIVER_PART + moves.names[row]: coming[row] for row in felt}

    def caveat(self, history: History) -> Caveat | None:
        left_out = moves_of(history).left_out
        if left_out is None:
            return None
        now, usually = (
            one.same_period_share + one.lagged_share
            for one in (following_now(history), following_usually(history))
        )
        return Caveat(left_out, lacks_news=usually - now > _NOTABLE_SHARE)
