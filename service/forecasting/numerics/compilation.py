"""Compiles a function with numba at first use, and keeps the machine code on disk."""

import os
import stat
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, cast

P = ParamSpec("P")
R = TypeVar("R")
Helper = Callable[..., Any]

# Division by zero gives infinity, as in NumPy. Sums may be reordered, so that the
# processor can work on several terms at once.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}}


class Compiled(Generic[P, R]):
    """A function that is compiled when first called. So importing it is quick.

    Arguments of other types than the signature's are refused. Its arrays are read-only,
    but for those at the places in `writes`. `helpers` are the plain functions that it
    calls, which are compiled with it.

    Write `sum(array)` and `max(array)`. Code that uses NumPy's reductions imports
    SciPy's linear algebra whenever it is loaded.
    """

    def __init__(
        self,
        function: Callable[P, R],
        signature: str,
        helpers: Sequence[Helper],
        writes: Sequence[int],
    ) -> None:
        self._function, self._signature = function, signature
        self._helpers, self._writes = helpers, writes
        EVERY_COMPILED.append(self)

    @cached_property
    def code(self) -> Callable[P, R]:
        from numba.core import sigutils, types

        for helper in self._helpers:
            _register(helper)
        parse: Helper = sigutils.normalize_signature
        arguments, result = parse(self._signature)
        arguments = [
            one.copy(readonly=place not in self._writes)
            if isinstance(one, types.Array)
            else one
            for place, one in enumerate(arguments)
        ]
        dispatcher = compile_with_cache(self._function, result(*arguments), **_OPTIONS)
        return cast(Callable[P, R], dispatcher)

    def __call__(self, *arguments: P.args, **named: P.kwargs) -> R:
        return self.code(*arguments, **named)


EVERY_COMPILED: list[Compiled[..., Any]] = []


def compiled(
    signature: str, helpers: Sequence[Helper] = (), writes: Sequence[int] = ()
) -> Callable[[Callable[P, R]], Compiled[P, R]]:
    return lambda function: Compiled(function, signature, helpers, writes)


@cache
def _register(helper: Helper) -> None:
    from numba.extending import register_jitable

    register_jitable(**_OPTIONS)(helper)


def compile_with_cache(
    function: Callable[..., Any], signature: object, **options: Any
) -> Any:
    """Compiles `function`, or loads it from disk.

    If the cache cannot be used, the function is compiled without it.
    """
    import numba

    dispatcher: Any = numba.njit(function, **options)
    try:
        _enable_caching(dispatcher)
        if not _load(dispatcher, signature):
            dispatcher.compile(signature)
    except Exception:
        # Unpickling a damaged cache can raise any exception. If the function itself is
        # at fault, compiling it below raises the error again.
        with suppress(OSError):
            # This empties the cache, so that the next process can fill it.
            dispatcher.recompile()
        dispatcher = numba.njit(function, **options)
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


def _load(dispatcher: Any, signature: object) -> bool:
    """Loads cached code without readying the compiler. False if there is none.

    `compile` would first import all that numba can translate, and SciPy's linear
    algebra, which takes longer than the rest of a process's start. This way round is
    not public, so a numba that lacks it takes the long way.
    """
    with suppress(ImportError, AttributeError, TypeError):
        from numba.core.runtime import nrt

        runtime: Any = nrt.rtsys
        runtime.initialize(dispatcher.targetctx)
        code = dispatcher._cache._load_overload(signature, dispatcher.targetctx)
        if code is not None:
            dispatcher.add_overload(code)
    return bool(dispatcher.overloads)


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
