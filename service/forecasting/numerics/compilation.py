"""Compiles a function with numba at first use, and keeps the machine code on disk."""

import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, cast

P = ParamSpec("P")
R = TypeVar("R")


class Compiled(Generic[P, R]):
    """A function that is compiled when first called. So importing it is quick.

    It does not check the types of its arguments against the signature.
    """

    def __init__(self, function: Callable[P, R], signature: str) -> None:
        self._function, self._signature = function, signature

    @cached_property
    def code(self) -> Callable[P, R]:
        return cast(Callable[P, R], compile_with_cache(self._function, self._signature))

    def __call__(self, *arguments: P.args, **named: P.kwargs) -> R:
        return self.code(*arguments, **named)


def compiled(signature: str) -> Callable[[Callable[P, R]], Compiled[P, R]]:
    return lambda function: Compiled(function, signature)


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
