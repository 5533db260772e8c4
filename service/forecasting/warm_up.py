"""Readies all the compiled code."""

import service.forecasting.advance  # noqa: F401  It imports every module that has any.
from service.forecasting.numerics.arima.compilation import load_kernel
from service.forecasting.numerics.compilation import EVERY_COMPILED


def warm_up() -> None:
    """Compiles or loads it. Call this before starting any worker process."""
    load_kernel()
    for function in EVERY_COMPILED:
        _ = function.code
