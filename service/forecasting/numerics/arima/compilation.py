"""Compiles the ARIMA kernel at first use, and keeps the machine code on disk."""

import hashlib
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, cast

import numpy as np

from service.series.arrays import Floats

Kernel = Callable[[Floats, int, int, bool, Floats, Floats], bool]

_SIGNATURE = "boolean(float64[::1], int64, int64, boolean, float64[::1], float64[::1])"


def warm_up() -> None:
    """Compiles or loads the kernel. Call it before starting any worker process."""
    load_kernel()


@cache
def load_kernel() -> Kernel:
    """The compiled `kernel.fit_and_forecast`, which allocates its own scratch space.

    It does not check the types of its arguments.
    """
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


def compile_with_cache(function: Callable[..., Any], signature: str) -> Any:
    """Compiles `function`, or loads it from disk.

    If the cache cannot be used, the function is compiled without it.
    """
    import numba

    dispatcher: Any = numba.njit(function)
    try:
        _enable_caching(dispatcher)
        return dispatcher.compile(signature)
    except Exception:
        # Unpickling a damaged cache can raise any exception. If the function itself is
        # at fault, compiling it below raises the error again.
        with suppress(OSError):
            # This empties the cache, so that the next process can fill it.
            dispatcher.recompile()
        uncached: Any = numba.njit(function)
        return uncached.compile(signature)


def _enable_caching(dispatcher: Any) -> None:
    """Caches in the temporary folder if numba can write nowhere else.

    numba itself tries NUMBA_CACHE_DIR, the package's folder and the user's cache.
    """
    import numba

    try:
        dispatcher.enable_caching()
    except RuntimeError:
        settings: Any = numba.config
        configured = settings.CACHE_DIR
        settings.CACHE_DIR = str(_private_temporary_folder())
        try:
            dispatcher.enable_caching()
        finally:
            settings.CACHE_DIR = configured


def _private_temporary_folder() -> Path:
    """A folder that only this user can write to, because loading a cache runs code."""
    folder = Path(tempfile.gettempdir()) / f"wavecast-numba-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & (stat.S_IRWXG | stat.S_IRWXO):
        raise PermissionError(f"{folder} is open to other users")
    return folder
