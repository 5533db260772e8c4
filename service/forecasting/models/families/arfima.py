"""ARFIMA: ARMA on a fractionally differenced series.

See Granger and Joyeux (1980) and Hosking (1981).
"""

from typing import Literal, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from service.forecasting.models.windowed import WindowedModel
from service.forecasting.numerics.arima.auto import auto_arima
from service.forecasting.numerics.arima.layout import MAX_ORDER
from service.forecasting.numerics.errors import CannotFitError
from service.forecasting.numerics.wavelets.long_memory import MIN_LENGTH, long_memory
from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.history import History

# The candidates for d: the stationary range, in steps far below an estimate's error.
_D_OF_LEVELS = np.arange(0, 50) / 100
_D_OF_CHANGES = np.arange(-49, 50) / 100
# The AR order that absorbs short memory while d is estimated, as in R's
# `forecast::arfima`.
_SHORT_LAGS = 2
# A ridge that keeps the Cholesky factor defined when the lags are collinear.
_RIDGE = 1e-12


class Arfima(WindowedModel):
    name = "arfima"
    title = "Long memory of prices"
    summary = (
        "ARIMA with a fractional order of differencing, for prices with long memory."
    )

    on: Literal["auto", "levels", "changes"] = Field(
        default="auto",
        description=(
            "What has the memory. auto takes the levels if they are stationary."
        ),
    )
    estimator: Literal["likelihood", "wavelet"] = Field(
        default="likelihood", description="How d is estimated."
    )
    window: int = Field(
        default=360,
        ge=MIN_LENGTH + 1,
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
        if self.estimator == "wavelet":
            return MIN_LENGTH + 1
        return 2 * super().minimum_history

    @classmethod
    def grid(cls, frequency: Frequency) -> tuple[Self, ...]:
        return (cls(), cls(estimator="wavelet"))

    def forecast(self, history: History, horizon: int) -> Floats:
        values, mean = history.values, history.values.mean()
        if self._fits_levels(history):
            return np.asarray(
                mean + self._forecast(values - mean, _D_OF_LEVELS, horizon)
            )
        changes = self._forecast(np.diff(values), _D_OF_CHANGES, horizon)
        return np.asarray(values[-1] + np.cumsum(changes))

    def _fits_levels(self, history: History) -> bool:
        if self.on != "auto":
            return self.on == "levels"
        centred = history.values - history.values.mean()
        d = history.shared(
            (self.name, "d"), lambda: max_likelihood_d(centred, _D_OF_LEVELS, lags=0)
        )
        # An estimate at the top of the range means that the levels are not stationary.
        return bool(d < _D_OF_LEVELS[-1])

    def _estimate_d(self, series: Floats, candidates: Floats) -> float:
        if self.estimator == "likelihood":
            return max_likelihood_d(
                series, candidates, min(_SHORT_LAGS, self.max_order)
            )
        memory = long_memory(series)
        if memory is None:
            raise CannotFitError("the prices vary too little to estimate their memory")
        return float(np.clip(memory.d, candidates[0], candidates[-1]))

    def _forecast(self, series: Floats, candidates: Floats, horizon: int) -> Floats:
        """Forecasts a series of mean zero: difference by d, fit ARMA, integrate."""
        d = self._estimate_d(series, candidates)
        differenced = fractional_difference(series, np.array([d]))[0]
        ahead = np.zeros(horizon)
        if self.max_order:
            ahead = auto_arima(
                differenced, horizon, self.max_order, d=0, zero_mean=True
            ).forecast
        extended = np.concatenate([differenced, ahead])
        return fractional_difference(extended, np.array([-d]))[0, -horizon:]


def fractional_difference(series: Floats, orders: Floats) -> Floats:
    """Applies (1 − B)^d = 1 − dB + d(d − 1)B²/2 − ... for each d in `orders`.

    Shape (orders, length). Values before the start of the series count as zero.
    """
    lags = np.arange(1, len(series))
    weights = np.ones((len(orders), len(series)))
    weights[:, 1:] = np.cumprod((lags - 1 - orders[:, None]) / lags, axis=1)
    # Convolve by FFT, at a power of two that is long enough not to wrap round.
    size = 1 << (2 * len(series) - 1).bit_length()
    spectrum = np.fft.rfft(weights, size) * np.fft.rfft(series, size)
    return np.fft.irfft(spectrum, size)[:, : len(series)]


def max_likelihood_d(series: Floats, candidates: Floats, lags: int) -> float:
    """The candidate with the highest conditional likelihood.

    That is the d whose differences leave the smallest residuals in an AR(`lags`).
    """
    differenced = fractional_difference(series / np.abs(series).max(), candidates)
    shifted = np.ascontiguousarray(
        sliding_window_view(differenced, len(series) - lags, axis=1)
    )
    # Shape (candidates, lags + 1, lags + 1). The target is the last row and column.
    products = shifted @ shifted.mT + _RIDGE * len(series) * np.eye(lags + 1)
    # The last pivot of the Cholesky factor is the root of the residual sum of squares.
    residual_norms = np.linalg.cholesky(products)[:, -1, -1]
    return float(candidates[np.argmin(residual_norms)])
