"""An executor without workers, for tests and benchmarks."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")


class InlineExecutor:
    """Runs each task at once in the caller's thread, with no time limit."""

    workers = 1

    def submit(
        self, function: Callable[..., T], *args: Any, time_limit: float | None = None
    ) -> Future[T]:
        future: Future[T] = Future()
        try:
            future.set_result(function(*args))
        except Exception as error:
            future.set_exception(error)
        return future
