"""The choice of who fits an automatic ARIMA: the compiled engine, or pmdarima."""

import warnings
from typing import Literal

import numpy as np

from service.forecasting.numerics.arima.auto import auto_arima, forecast_arima
from service.forecasting.numerics.errors import CannotFitError
from service.series.arrays import Floats

Engine = Literal["native", "pmdarima"]


def forecast_with(
    engine: Engine,
    values: Floats,
    horizon: int,
    max_order: int,
    season: int = 1,
    *,
    zero_mean: bool = False,
    is_stationary: bool = False,
) -> Floats:
    """The forecast of an automatic ARIMA.

    Pass `zero_mean` for wavelet details; see `auto_arima`. A series that
    `is_stationary` is not differenced. A `season` above 1 asks for seasonal ARIMA,
    which only pmdarima fits.
    """
    if engine == "pmdarima":
        return _forecast_pmdarima(
            values, horizon, max_order, season, zero_mean, is_stationary
        )
    if season > 1:
        raise CannotFitError("seasonal ARIMA needs engine=pmdarima")
    return forecast_arima(
        values, horizon, max_order, zero_mean=zero_mean, is_stationary=is_stationary
    )


def _forecast_pmdarima(
    values: Floats,
    horizon: int,
    max_order: int,
    season: int,
    zero_mean: bool,
    is_stationary: bool,
) -> Floats:
    # pmdarima forecasts zero for a constant series, and fails on a straight line.
    # Neither needs a search.
    plain = auto_arima(values, horizon, max_order=0)
    if plain.variance <= (1e-12 * np.abs(values).max()) ** 2:
        return plain.forecast

    import pmdarima

    # pmdarima's results depend on the unit, so the series is scaled to steps of about
    # one. To make it keep a mean, the series is also moved far from zero.
    scale = float(np.sqrt(np.mean(np.diff(values) ** 2)))
    centre = 0.0 if zero_mean else float(values.mean() - 10 * values.std())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model = pmdarima.auto_arima(
                np.round((values - centre) / scale, 9),
                d=0 if is_stationary else None,
                start_p=min(2, max_order),
                start_q=min(2, max_order),
                max_p=max_order,
                max_q=max_order,
                seasonal=season > 1,
                m=season,
                information_criterion="aicc",
                error_action="ignore",
            )
            forecast = np.asarray(model.predict(horizon), dtype=np.float64)
    except (ValueError, IndexError, ArithmeticError) as error:
        reason = str(error).strip().partition("\n")[0]
        raise CannotFitError(f"pmdarima found no model: {reason}") from error
    if not np.isfinite(forecast).all():
        raise CannotFitError("pmdarima's forecast is not finite")
    return centre + scale * forecast
