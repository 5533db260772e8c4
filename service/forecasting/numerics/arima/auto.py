"""Automatic non-seasonal ARIMA (Hyndman and Khandakar, 2008), as R's `auto.arima`."""

from dataclasses import dataclass

import numpy as np

from service.forecasting.numerics.arima import layout
from service.forecasting.numerics.arima.compilation import load_kernel
from service.series.arrays import Floats


@dataclass(frozen=True, eq=False)
class ArimaFit:
    """A fitted ARIMA(p, d, q) and its forecast.

    With w the d-th differences minus `constant`, and e the innovations:

        w[t] = Σ ar[i]·w[t−1−i] + e[t] + Σ ma[j]·e[t−1−j]
    """

    p: int
    d: int
    q: int
    has_constant: bool
    ar: Floats
    ma: Floats
    constant: float
    """The mean if d = 0, the drift per step if d = 1. Zero without `has_constant`."""
    variance: float
    """The maximum likelihood estimate of the variance of e."""
    loglik: float
    """The exact log-likelihood of the d-th differences. Infinite for a perfect fit."""
    aicc: float
    """Infinite for fewer than four values, where it is undefined."""
    forecast: Floats
    residuals: Floats
    """The one-step errors, shape (n − d,).

    As in R, the earliest ones are scaled down to have the variance of e.
    """


def auto_arima(
    values: Floats,
    horizon: int,
    max_order: int = 5,
    *,
    d: int | None = None,
    zero_mean: bool = False,
) -> ArimaFit:
    """Searches stepwise for the lowest AICc, with p and q up to `max_order`.

    `d` fixes the number of differences. By default KPSS tests choose it.

    An undifferenced model always has a mean. Shifting the values then shifts the
    forecast, so the unit of a logged price does not matter. Pass `zero_mean=True` for a
    series that is centred on zero by construction, such as a wavelet detail or a
    residual. The search may then drop the mean, as R's does.
    """
    if d is not None and not 0 <= d <= min(layout.MAX_DIFFERENCES, len(values) - 1):
        raise ValueError(
            f"d must be 0, 1 or 2, and less than the number of values; it is {d}"
        )
    fixed_d = layout.AUTOMATIC if d is None else d
    forecast, report = _run_kernel(values, horizon, max_order, fixed_d, zero_mean)
    p, d, q = (int(report[position]) for position in (layout.P, layout.D, layout.Q))
    return ArimaFit(
        p=p,
        d=d,
        q=q,
        has_constant=bool(report[layout.HAS_CONSTANT]),
        ar=report[layout.AR : layout.AR + p],
        ma=report[layout.MA : layout.MA + q],
        constant=float(report[layout.CONSTANT]),
        variance=float(report[layout.VARIANCE]),
        loglik=float(report[layout.LOGLIK]),
        aicc=float(report[layout.AICC]),
        forecast=forecast,
        residuals=report[layout.RESIDUALS : len(report) - d],
    )


def forecast_arima(
    values: Floats,
    horizon: int,
    max_order: int = 5,
    *,
    zero_mean: bool = False,
    is_stationary: bool = False,
) -> Floats:
    """`auto_arima(...).forecast`, without building the rest."""
    d = 0 if is_stationary else layout.AUTOMATIC
    forecast, _ = _run_kernel(values, horizon, max_order, d, zero_mean)
    return forecast


def _run_kernel(
    values: Floats, horizon: int, max_order: int, d: int, zero_mean: bool
) -> tuple[Floats, Floats]:
    """Returns the forecast and the report, whose positions `layout` defines."""
    # The kernel checks no bounds, and overwrites its input.
    series = np.array(values, dtype=np.float64)
    if series.ndim != 1 or not series.size:
        raise ValueError(
            "ARIMA needs one series of at least one value, "
            f"not an array of shape {series.shape}"
        )
    if not 0 <= max_order <= layout.MAX_ORDER:
        raise ValueError(
            f"max_order must be between 0 and {layout.MAX_ORDER}; it is {max_order}"
        )
    forecast = np.empty(horizon)
    report = np.empty(layout.RESIDUALS + series.size)
    kernel = load_kernel()
    is_finite = kernel(series, max_order, d, zero_mean, forecast, report)
    if not is_finite:
        raise ValueError(
            "ARIMA needs finite values, and the series has a NaN or an infinity"
        )
    return forecast, report
