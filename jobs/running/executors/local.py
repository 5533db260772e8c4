"""Runs tasks in worker processes on this machine."""

import ctypes
import gc
import logging
import math
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any, TypeVar

from pebble import ProcessExpired, ProcessPool

from jobs.running.executors.interface import TaskError, WorkerLostError
from jobs.running.executors.queued import QueuedExecutor

T = TypeVar("T")

log = logging.getLogger(__name__)

_THREAD_COUNT_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")
_WARM_UP_LIMIT = 600.0
"""Seconds. Compilation takes well under a minute, so this only ends one that hangs."""
_PR_SET_PDEATHSIG = 1
_OBJECTS_PER_COLLECTION = 100_000
"""At Python's default of 700, collecting garbage is a twentieth of a worker's time."""


def usable_cores() -> int:
    """How many cores this process may use, allowing for a container's CPU quota."""
    cores = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    try:
        quota, period = map(int, _CPU_QUOTA.read_text().split())
    except (OSError, ValueError):  # No control group, or a quota of "max".
        return cores
    return min(cores, math.ceil(quota / period))


class LocalExecutor(QueuedExecutor):
    """Gives each of its threads a pebble pool with a single process.

    Workers in one pebble pool share a pipe and its lock. A worker killed while it
    holds that lock would block the others for ever. With a pool for each worker, a
    dead worker's pool can be discarded without affecting the rest.
    """

    def __init__(self, workers: int, warm_up: Callable[[], None] | None) -> None:
        # A worker loads BLAS during its imports, before any of our code runs. So the
        # thread limit has to come from its environment.
        os.environ.update(dict.fromkeys(_THREAD_COUNT_VARIABLES, "1"))
        self.workers = workers
        self._warm_up = warm_up
        self._warm_up_lock = threading.Lock()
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
            except BrokenExecutor:
                # The worker died before it took the task. Try a new worker.
                self._discard_pool()
        raise TaskError(
            "A worker process could not start, "
            "or could not read the task or return its result."
        )

    def _warm_up_once(self) -> None:
        with self._warm_up_lock:
            warm_up, self._warm_up = self._warm_up, None
            if warm_up is None:
                return
            try:
                self._call(warm_up, (), _WARM_UP_LIMIT)
            except Exception as error:
                # The warm-up only saves time. Tasks will report any real fault.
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
        except RuntimeError as error:
            # pebble raises this if the pool's worker died while idle.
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
        # A TimeoutError raised by the function has its traceback as the cause. The one
        # that pebble raises at the time limit has no cause.
        if isinstance(failure, TimeoutError) and failure.__cause__ is None:
            raise TaskError(
                f"The task was stopped at its time limit of {time_limit:g} s."
            )
        return future.result()

    def _pool(self) -> ProcessPool:
        thread = threading.get_ident()
        if thread not in self._pools:
            # Spawn, not fork: a worker must not inherit connections or locks.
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
    if exit_code < 0:
        return f"died of signal {-exit_code}"
    return f"exited with code {exit_code}"


def _block_interrupts() -> None:
    """Blocks Ctrl-C in this thread, and so in the workers that it starts.

    Workers inherit the signal mask, which protects them even while they import.
    """
    resource_tracker.ensure_running()  # First, because starting it unblocks SIGINT.
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _prepare_worker() -> None:
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    # pebble's SIGTERM handler is Python code, which cannot interrupt a compiled loop.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform == "linux":
        # The kernel kills the worker when its parent dies, even if the GIL is held.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)
