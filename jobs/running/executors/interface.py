"""What the jobs need from an executor, and the ways in which a task can fail."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol, TypeVar

from service.errors import FailedError

T = TypeVar("T")


class TaskError(FailedError):
    """A task timed out, lost its worker, or was stopped along with the executor."""


class WorkerLostError(TaskError):
    """The task's worker died. The task itself may not be at fault."""


class ExecutorDownError(TaskError):
    """No task can run for now, so the caller should stop submitting them."""


class Executor(Protocol):
    @property
    def workers(self) -> int:
        """How many tasks run at once."""

    def submit(
        self, function: Callable[..., T], *args: Any, time_limit: float | None = None
    ) -> Future[T]:
        """Runs `function(*args)`. Any thread may call this.

        The function must be pure and defined at a module's top level. Its arguments
        and result must be picklable. `time_limit` is in seconds, and excludes time in
        the queue. The future holds the result, the function's own exception, or a
        `TaskError`.
        """
