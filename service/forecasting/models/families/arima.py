"""Automatic ARIMA on the prices themselves: the baseline for the wavelet models."""

from typing import Any, Self

from pydantic import Field, model_validator

from service.forecasting.models.windowed import WindowedModel
from service.forecasting.numerics.arima.engines import Engine, forecast_with
from service.forecasting.numerics.arima.layout import MAX_ORDER
from service.series.arrays import Floats
from service.series.history import History

# The test for a seasonal difference looks two cycles back, so it needs three.
_FEWEST_SEASONS = 3


class Arima(WindowedModel):
    name = "arima"
    title = "Recent changes carried on"
    summary = (
        "ARIMA with its orders chosen afresh at each origin (Hyndman and Khandakar)."
    )
    is_always_on = True

    window: int = Field(
        default=240,
        ge=12,
        le=10_000,
        description="How many of the latest prices it is fitted to.",
    )
    max_order: int = Field(
        default=5,
        ge=0,
        le=MAX_ORDER,
        repr=False,
        description="The largest p and q tried.",
    )
    engine: Engine = Field(
        default="native",
        repr=False,
        description="native, or pmdarima, which is far slower.",
    )
    season: int = Field(
        default=1,
        ge=1,
        le=53,
        repr=False,
        description="Periods in a seasonal cycle. Above 1 it implies pmdarima.",
    )

    @model_validator(mode="before")
    @classmethod
    def _season_implies_pmdarima(cls, options: Any) -> Any:
        if isinstance(options, dict) and options.get("season", 1) not in (1, "1"):
            return {"engine": "pmdarima", **options}
        return options

    @model_validator(mode="after")
    def _season_can_be_fitted(self) -> Self:
        if self.season > 1 and self.engine != "pmdarima":
            raise ValueError(
                "seasonal ARIMA needs engine=pmdarima; "
                "leave out either engine or season"
            )
        return self

    @property
    def minimum_history(self) -> int:
        return max(super().minimum_history, _FEWEST_SEASONS * self.season)

    @property
    def is_slow(self) -> bool:
        return self.engine == "pmdarima"

    def forecast(self, history: History, horizon: int) -> Floats:
        values = history.values[-self.window :]
        return forecast_with(self.engine, values, horizon, self.max_order, self.season)
