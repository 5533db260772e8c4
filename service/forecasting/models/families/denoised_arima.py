"""ARIMA on prices without their small wavelet coefficients (Bruzda, equation 9)."""

from typing import Literal, Self

import numpy as np
from pydantic import Field

from service.forecasting.models.windowed import WindowedModel
from service.forecasting.numerics.arima.auto import forecast_arima
from service.forecasting.numerics.arima.layout import MAX_ORDER
from service.forecasting.numerics.wavelets.filters import Wavelet, scaling_filter
from service.forecasting.numerics.wavelets.variance import boundary_length
from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.history import History

# The median absolute value of a standard normal variable.
_NORMAL_MEDIAN = 0.6745


class DenoisedArima(WindowedModel):
    name = "denoised_arima"
    title = "Recent changes, less their noise"
    summary = (
        "Removes the wavelet coefficients that are small enough to be noise, "
        "then fits automatic ARIMA."
    )

    rule: Literal["hard", "soft"] = Field(
        default="hard",
        description=(
            "hard keeps the large coefficients whole; "
            "soft takes the threshold off them."
        ),
    )
    wavelet: Wavelet = Field(
        default="haar", description="The wavelet, by family and filter length."
    )
    levels: int = Field(
        default=1, ge=1, le=9, description="The number of scales that are thresholded."
    )
    window: int = Field(
        default=240, ge=12, le=10_000, description="The most prices it is fitted to."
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
        return max(
            super().minimum_history,
            2 * (boundary_length(self.wavelet, self.levels) + 1),
        )

    @classmethod
    def grid(cls, frequency: Frequency) -> tuple[Self, ...]:
        return (
            cls(),
            cls(rule="soft"),
            cls(wavelet="d4", levels=2),
            cls(rule="soft", wavelet="d4", levels=2),
        )

    def forecast(self, history: History, horizon: int) -> Floats:
        return forecast_arima(self.denoised(history.values), horizon, self.max_order)

    def denoised(self, values: Floats) -> Floats:
        """Applies Donoho and Johnstone's (1994) universal threshold, σ·√(2 ln n).

        σ is estimated from the finest scale. Up to 2^levels − 1 of the oldest values
        are dropped, so that the DWT's last block ends at the last value.
        """
        import pywt

        # PyWavelets may refuse a read-only array. The subtraction makes a new one.
        centred = values[len(values) % 2**self.levels :] - values[-1]
        bank = pywt.orthogonal_filter_bank(scaling_filter(self.wavelet).tolist())
        wavelet = pywt.Wavelet(filter_bank=bank)
        smooth, *details = pywt.wavedec(
            centred, wavelet, mode="symmetric", level=self.levels
        )
        sigma = np.median(np.abs(details[-1])) / _NORMAL_MEDIAN
        threshold = sigma * np.sqrt(2 * np.log(len(centred)))
        # Prices that rarely move give a threshold of zero. PyWavelets' soft rule would
        # then divide zero by zero.
        if threshold > 0:
            details = [
                pywt.threshold(detail, threshold, self.rule) for detail in details
            ]
        restored = pywt.waverec([smooth, *details], wavelet, mode="symmetric")
        return np.asarray(restored + values[-1])
