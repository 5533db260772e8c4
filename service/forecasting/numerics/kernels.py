"""All the compiled code."""

from service.forecasting.numerics.arima.compilation import load_kernel
from service.forecasting.numerics.drivers.lasso import lasso


def warm_up() -> None:
    """Compiles or loads it. Call this before starting any worker process."""
    load_kernel()
    _ = lasso.code
