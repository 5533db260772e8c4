"""The task queue that the local and Dask executors share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from jobs.running.executors.interface import TaskError

T = TypeVar("T")


class QueuedExecutor(ABC):
    """A queue served by threads. Each thread waits for one task at a time."""

    _threads: ThreadPoolExecutor

    def submit(
        self, function: Callable[..., T], *args: Any, time_limit: float | None = None
    ) -> Future[T]:
        try:
            return self._threads.submit(self._run, function, args, time_limit)
        except RuntimeError:
            raise TaskError("The work was stopped before this task began.") from None

    def finish(self) -> None:
        """Waits for all submitted tasks."""
        self._threads.shutdown()

    @abstractmethod
    def stop(self) -> None:
        """Fails the remaining tasks with a `TaskError`, and releases the workers."""

    @abstractmethod
    def _run(
        self,
        function: Callable[..., T],
        args: tuple[Any, ...],
        time_limit: float | None,
    ) -> T: ...
