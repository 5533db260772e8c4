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
    """Compiles the kernel, or loads it. Call it before starting workers, so that they only have to load."""
    load_kernel()


@cache
def load_kernel() -> Kernel:
    """`kernel.fit_and_forecast` without its last argument. It does not check the types of the others."""
    from service.forecasting.numerics.arima import kernel

    sources = sorted(Path(__file__).parent.glob("*.py"))
    digest = hashlib.sha256(
        b"".join(source.read_bytes() for source in sources)
    ).hexdigest()

    def entry(
        values: Floats,
        max_order: int,
        d: int,
        zero_mean: bool,
        forecast: Floats,
        report: Floats,
    ) -> bool:
        # numba watches only this file for changes, but keys its cache by what a function closes over.
        # So the digest is among that, and no compiled function is: those differ from process to process.
        _ = digest
        room = np.empty(kernel.room_needed(len(values)))
        return kernel.fit_and_forecast(
            values, max_order, d, zero_mean, forecast, report, room
        )

    return cast(Kernel, compile_with_cache(entry, _SIGNATURE))


def compile_with_cache(function: Callable[..., Any], signature: str) -> Any:
    """Compiles `function`, or loads it from disk. A cache that cannot be used costs time, never the result."""
    import numba

    dispatcher: Any = numba.njit(function)
    try:
        _enable_caching(dispatcher)
        return dispatcher.compile(signature)
    except Exception:
        # Unpickling a damaged cache can raise anything. A fault of the function itself is raised again below.
        with suppress(OSError):
            dispatcher.recompile()  # Empties the cache, so that the next process can fill it.
        uncached: Any = numba.njit(function)
        return uncached.compile(signature)


def _enable_caching(dispatcher: Any) -> None:
    """numba tries NUMBA_CACHE_DIR, the package's folder and the user's cache; the temporary folder is last."""
    import numba

    try:
        dispatcher.enable_caching()
    except RuntimeError:
        settings: Any = numba.config
        configured, settings.CACHE_DIR = (
            settings.CACHE_DIR,
            str(_private_temporary_folder()),
        )
        try:
            dispatcher.enable_caching()
        finally:
            settings.CACHE_DIR = configured


def _private_temporary_folder() -> Path:
    """Loading a cache runs code from it, so nobody else may have been able to write there."""
    folder = Path(tempfile.gettempdir()) / f"wavecast-numba-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    facts = folder.lstat()
    if facts.st_uid != os.getuid() or facts.st_mode & (stat.S_IRWXG | stat.S_IRWXO):
        raise PermissionError(f"{folder} is open to other users")
    return folder
