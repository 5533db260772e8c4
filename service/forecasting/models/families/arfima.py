"""ARFIMA (Granger and Joyeux, 1980; Hosking, 1981): ARMA on a series differenced a fractional number of times."""

from typing import Literal, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from service.forecasting.models.protocol import CannotFitError
from service.forecasting.models.windowed import WindowedModel
from service.forecasting.numerics.arima.auto import auto_arima
from service.forecasting.numerics.arima.layout import MAX_ORDER
from service.forecasting.numerics.wavelets.long_memory import SHORTEST, long_memory
from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.history import History

# The values of d that are tried: the stationary ones, in steps far finer than any estimate's error.
_OF_LEVELS = np.arange(0, 50) / 100
_OF_CHANGES = np.arange(-49, 50) / 100
# Short memory is allowed for by this many lags while d is estimated, as in R's forecast::arfima.
_SHORT_LAGS = 2
_ROUNDING = 1e-12


class Arfima(WindowedModel):
    name = "arfima"
    summary = (
        "ARIMA with a fractional order of differencing, for prices with long memory."
    )

    on: Literal["auto", "levels", "changes"] = Field(
        default="auto",
        description="What has the memory. auto takes the levels if they are stationary.",
    )
    estimator: Literal["likelihood", "wavelet"] = Field(
        default="likelihood", description="How d is estimated."
    )
    window: int = Field(
        default=360,
        ge=SHORTEST + 1,
        le=10_000,
        description="The most prices it is fitted to.",
    )
    max_order: int = Field(
        default=5,
        ge=0,
        le=MAX_ORDER,
        repr=False,
        description="The largest p and q tried.",
    )

    @property
    def minimum_history(self) -> int:
        return (
            SHORTEST + 1 if self.estimator == "wavelet" else 2 * super().minimum_history
        )

    @classmethod
    def grid(cls, frequency: Frequency) -> tuple[Self, ...]:
        return (cls(), cls(estimator="wavelet"))

    def forecast(self, history: History, horizon: int) -> Floats:
        values, mean = history.values, history.values.mean()
        on = self.on
        if on == "auto":
            d = history.shared(
                (self.name, "d"), lambda: likeliest_d(values - mean, _OF_LEVELS, lags=0)
            )
            on = "levels" if d < _OF_LEVELS[-1] else "changes"
        if on == "levels":
            return np.asarray(mean + self._forecast(values - mean, _OF_LEVELS, horizon))
        return np.asarray(
            values[-1]
            + np.cumsum(self._forecast(np.diff(values), _OF_CHANGES, horizon))
        )

    def _forecast(self, series: Floats, candidates: Floats, horizon: int) -> Floats:
        """Of a series whose mean is zero."""
        if self.estimator == "likelihood":
            d = likeliest_d(series, candidates, min(_SHORT_LAGS, self.max_order))
        elif memory := long_memory(series):
            d = float(np.clip(memory.d, candidates[0], candidates[-1]))
        else:
            raise CannotFitError("the prices vary too little to estimate their memory")
        differenced = fractional_difference(series, np.array([d]))[0]
        ahead = np.zeros(horizon)
        if self.max_order:
            ahead = auto_arima(
                differenced, horizon, self.max_order, d=0, zero_mean=True
            ).forecast
        return fractional_difference(
            np.concatenate([differenced, ahead]), np.array([-d])
        )[0, -horizon:]


def fractional_difference(series: Floats, orders: Floats) -> Floats:
    """(1 − B)^d = 1 − dB + d(d − 1)B²/2 − ..., with zeros before the series; one row for each d in `orders`."""
    lags = np.arange(1, len(series))
    weights = np.ones((len(orders), len(series)))
    weights[:, 1:] = np.cumprod((lags - 1 - orders[:, None]) / lags, axis=1)
    size = 1 << (2 * len(series) - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(weights, size) * np.fft.rfft(series, size), size)[
        :, : len(series)
    ]


def likeliest_d(series: Floats, candidates: Floats, lags: int) -> float:
    """The d after which an autoregression of order `lags` leaves the least: the conditional likelihood's peak."""
    differenced = fractional_difference(series / np.abs(series).max(), candidates)
    shifted = np.ascontiguousarray(
        sliding_window_view(differenced, len(series) - lags, axis=1)
    )
    # The last pivot of a Cholesky factor is what the earlier rows leave unexplained of the last.
    products = shifted @ shifted.mT + _ROUNDING * len(series) * np.eye(lags + 1)
    return float(candidates[np.argmin(np.linalg.cholesky(products)[:, -1, -1])])
