"""Where computation runs: one small interface, and local processes behind it."""

import ctypes
import logging
import multiprocessing
import os
import signal
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import AbstractContextManager, contextmanager
from importlib.util import find_spec
from multiprocessing import resource_tracker
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from pebble import ProcessExpired, ProcessPool

from service.errors import FailedError, RefusedError

if TYPE_CHECKING:
    from jobs.running.dask_executor import ClusterExecutor
    from jobs.settings.config import Config

T = TypeVar("T")

log = logging.getLogger(__name__)

_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")
_WARM_UP_LIMIT = 600.0
"""Seconds. Compilation takes well under a minute, so this only ends one that hangs."""
_PR_SET_PDEATHSIG = 1


class TaskError(FailedError):
    """A task has no outcome of its own: it ran out of time, its worker died, or the executor was stopped."""


class WorkerLostError(TaskError):
    """The task's worker died, which may be no fault of the task's."""


class ExecutorDownError(TaskError):
    """No task can run for now, so there is no use in trying the next."""


class Executor(Protocol):
    @property
    def workers(self) -> int:
        """How many tasks run at once."""

    def submit(
        self, function: Callable[..., T], *args: Any, time_limit: float | None = None
    ) -> Future[T]:
        """Runs `function(*args)`. Any thread may call this.

        The function is pure and defined at a module's top level; its arguments and result can be pickled.
        `time_limit` is in seconds and counts running, not waiting. The future holds the result, the
        function's own exception, or a `TaskError`.
        """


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


@contextmanager
def open_executor(
    workers: int | None = None,
    warm_up: Callable[[], None] | None = None,
    dask_scheduler: str | None = None,
) -> Iterator[Executor]:
    """Local processes, each started when there is first a task for it; or the Dask cluster that is named.

    `warm_up`, a top-level function, runs once in the first worker before any other starts. Leaving the block
    waits for the tasks submitted; leaving it on an exception ends them with a `TaskError` instead.
    """
    executor: LocalExecutor | ClusterExecutor
    if dask_scheduler:
        executor = _cluster_executor(dask_scheduler, warm_up)
    else:
        executor = LocalExecutor(workers or usable_cores(), warm_up)
    try:
        yield executor
        executor.finish()
    finally:
        executor.stop()


def executor_for(config: "Config") -> AbstractContextManager[Executor]:
    from service.forecasting.numerics.arima.compilation import warm_up

    return open_executor(config.workers, warm_up, config.dask_scheduler)


def _cluster_executor(
    address: str, warm_up: Callable[[], None] | None
) -> "ClusterExecutor":
    if find_spec("distributed") is None:
        raise RefusedError(
            "dask_scheduler is set, but Dask is not installed. Install wavecast[dask]."
        )
    from jobs.running.dask_executor import ClusterExecutor

    return ClusterExecutor(address, warm_up)


def usable_cores() -> int:
    """The cores this process may run on, or its container's share of them if that is less."""
    cores = (
        len(os.sched_getaffinity(0))
        if hasattr(os, "sched_getaffinity")
        else os.cpu_count() or 1
    )
    try:
        quota, period = map(int, _CPU_QUOTA.read_text().split())
    except (OSError, ValueError):  # No control group, or a quota of "max".
        return cores
    return min(cores, -(-quota // period))


class QueuedExecutor(ABC):
    """A queue served by threads, each of which sees one task through at a time."""

    _threads: ThreadPoolExecutor

    def submit(
        self, function: Callable[..., T], *args: Any, time_limit: float | None = None
    ) -> Future[T]:
        try:
            return self._threads.submit(self._run, function, args, time_limit)
        except RuntimeError:
            raise TaskError("The work was stopped before this task began.") from None

    def finish(self) -> None:
        self._threads.shutdown()

    @abstractmethod
    def stop(self) -> None:
        """Ends the tasks that are left with a `TaskError`, and frees what they ran on."""

    @abstractmethod
    def _run(
        self,
        function: Callable[..., T],
        args: tuple[Any, ...],
        time_limit: float | None,
    ) -> T: ...


class LocalExecutor(QueuedExecutor):
    """Each thread has a pebble pool of one process.

    The workers of one pebble pool share a pipe and its lock, so one killed while it holds the lock would
    block the rest for good. With a pool each, whatever a dead worker leaves behind is thrown away with it.
    """

    def __init__(self, workers: int, warm_up: Callable[[], None] | None) -> None:
        # A worker loads BLAS while it imports, before any code of ours, so only its environment can limit it.
        os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
        self.workers = workers
        self._warm_up = warm_up
        self._warming = threading.Lock()
        self._threads = ThreadPoolExecutor(
            workers, "executor", initializer=_block_interrupts
        )
        self._pools: dict[int, ProcessPool] = {}
        self._stopped: Future[Any] = Future()

    def stop(self) -> None:
        self._stopped.set_result(None)
        self._threads.shutdown()
        for pool in self._pools.values():
            pool.stop()
        for pool in self._pools.values():
            pool.join()

    def _run(
        self,
        function: Callable[..., T],
        args: tuple[Any, ...],
        time_limit: float | None,
    ) -> T:
        self._warm_up_once()
        for _ in range(2):
            try:
                return self._call(function, args, time_limit)
            except (
                BrokenExecutor
            ):  # The worker died before it took the task, which deserves another.
                self._discard_pool()
        raise TaskError(
            "A worker process could not start, or could not read the task or return its result."
        )

    def _warm_up_once(self) -> None:
        with self._warming:
            warm_up, self._warm_up = self._warm_up, None
            if warm_up is None:
                return
            try:
                self._call(warm_up, (), _WARM_UP_LIMIT)
            except Exception as error:  # It only saves time: a task that needs what failed will say so.
                if not self._stopped.done():
                    log.warning(
                        "The workers start without a warm-up, which failed: %s", error
                    )

    def _call(
        self,
        function: Callable[..., T],
        args: tuple[Any, ...],
        time_limit: float | None,
    ) -> T:
        if self._stopped.done():
            raise TaskError("The work was stopped before this task began.")
        try:
            future = self._pool().schedule(function, args, timeout=time_limit)
        except (
            RuntimeError
        ) as error:  # pebble's word for a pool whose worker died while idle.
            raise BrokenExecutor from error
        wait([future, self._stopped], return_when=FIRST_COMPLETED)
        if not future.done():
            raise TaskError("The work was stopped before this task finished.")
        failure = future.exception()
        if isinstance(failure, ProcessExpired):
            self._discard_pool()
            raise WorkerLostError(
                f"The worker process {_cause_of_death(failure.exitcode)}."
            )
        # An exception of the function's own arrives with its traceback as the cause.
        if isinstance(failure, TimeoutError) and failure.__cause__ is None:
            raise TaskError(
                f"The task was stopped at its time limit of {time_limit:g} s."
            )
        return future.result()

    def _pool(self) -> ProcessPool:
        thread = threading.get_ident()
        if thread not in self._pools:
            # Not fork: a worker must inherit none of the parent's connections and locks.
            context: Any = multiprocessing.get_context("spawn")
            self._pools[thread] = ProcessPool(
                1, initializer=_prepare_worker, context=context
            )
        return self._pools[thread]

    def _discard_pool(self) -> None:
        pool = self._pools.pop(threading.get_ident())
        pool.stop()
        pool.join()


def _cause_of_death(exit_code: int) -> str:
    if exit_code == -signal.SIGKILL:
        return "was killed, by someone or for lack of memory"
    return (
        f"died of signal {-exit_code}"
        if exit_code < 0
        else f"exited with code {exit_code}"
    )


def _block_interrupts() -> None:
    """Workers inherit this thread's signal mask, so Ctrl-C cannot hit one that is still importing."""
    resource_tracker.ensure_running()  # First, because starting it unblocks SIGINT.
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _prepare_worker() -> None:
    # pebble's handler is Python code, which never gets its turn inside a compiled loop.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if (
        sys.platform == "linux"
    ):  # The kernel can end a worker even while compiled code holds the GIL.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
