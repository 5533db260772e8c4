"""Compiles the ARIMA kernel, whose code is spread over this package's files."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import cast

import numpy as np

from service.forecasting.numerics.compilation import compile_with_cache
from service.series.arrays import Floats

Kernel = Callable[[Floats, int, int, bool, Floats, Floats], bool]

_SIGNATURE = "boolean(float64[::1], int64, int64, boolean, float64[::1], float64[::1])"


@cache
def load_kernel() -> Kernel:
    """The compiled `kernel.fit_and_forecast`, which allocates its own scratch space."""
    from service.forecasting.numerics.arima import kernel

    sources = sorted(Path(__file__).parent.glob("*.py"))
    code = b"".join(source.read_bytes() for source in sources)
    digest = hashlib.sha256(code).hexdigest()

    def entry(
        values: Floats,
        max_order: int,
        d: int,
        zero_mean: bool,
        forecast: Floats,
        report: Floats,
    ) -> bool:
        # numba notices changes to this file only, but its cache key includes the
        # variables of a closure. Using the digest here makes a change to any file of
        # the package recompile. Do not close over a compiled function: it would give
        # each process a different key.
        _ = digest
        scratch = np.empty(kernel.scratch_size(len(values)))
        return kernel.fit_and_forecast(
            values, max_order, d, zero_mean, forecast, report, scratch
        )

    return cast(Kernel, compile_with_cache(entry, _SIGNATURE))
