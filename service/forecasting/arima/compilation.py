"""Compiles the ARIMA kernel at first use, and keeps the machine code on disk."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from service.forecasting.arrays import Floats

Kernel = Callable[[Floats, int, int, bool, Floats, Floats], bool]

_SIGNATURE = "boolean(float64[::1], int64, int64, boolean, float64[::1], float64[::1])"
_SOURCES = ("differencing", "estimation", "kernel", "lanes", "layout", "likelihood", "search")


def warm_up() -> None:
    """Compiles the kernel, or loads it. Call it before starting workers, so that they only have to load."""
    load_kernel()


@cache
def load_kernel() -> Kernel:
    import numba

    from service.forecasting.arima.estimation import BLOCKS
    from service.forecasting.arima.kernel import fit_and_forecast
    from service.forecasting.arima.lanes import WIDTH

    folder = Path(__file__).parent
    digest = hashlib.sha256(b"".join((folder / f"{name}.py").read_bytes() for name in _SOURCES)).hexdigest()

    def entry(
        values: Floats, max_order: int, d: int, zero_mean: bool, forecast: Floats, report: Floats
    ) -> bool:
        # numba watches only this file for changes, but keys its cache by the variables a function closes over.
        _ = digest
        room = np.empty((BLOCKS * len(values) + 1) * WIDTH)
        return fit_and_forecast(values, max_order, d, zero_mean, forecast, report, room)

    dispatcher: Any = numba.njit(entry)
    with suppress(RuntimeError):
        dispatcher.enable_caching()
    kernel: Kernel = dispatcher.compile(_SIGNATURE)
    return kernel
