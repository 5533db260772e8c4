"""Runs tasks on a Dask cluster.

Dask cannot stop a running task, and compiled code that holds the GIL would block a
worker's heartbeat. So each Dask worker passes its tasks to a `LocalExecutor` of its
own, which enforces the time limit and the single BLAS thread.
"""

import logging
import multiprocessing
import pickle
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from importlib.metadata import version
from typing import Any, TypeVar, cast

import distributed

from jobs.running.executors.interface import (
    ExecutorDownError,
    TaskError,
    WorkerLostError,
)
from jobs.running.executors.local import LocalExecutor
from jobs.running.executors.queued import QueuedExecutor

T = TypeVar("T")

_PLUGIN = "wavecast"
_CONNECT_TIMEOUT = 10
_WORKER_PATIENCE = 60.0
"""Seconds that a task waits in a cluster without workers, in case they restart."""
_MOST_IN_FLIGHT = 512
_POLL_INTERVAL = 0.5


class ClusterExecutor(QueuedExecutor):
    """Connects at the first task, and reconnects after the scheduler has been down."""

    def __init__(self, address: str, warm_up: Callable[[], None] | None) -> None:
        self._address, self._warm_up = address, warm_up
        self._version = version("wavecast")
        self._connection_lock = threading.Lock()
        self._client: distributed.Client | None = None
        self._threads = ThreadPoolExecutor(_MOST_IN_FLIGHT, "cluster")
        self._stopped = threading.Event()
        self._counted_at = 0.0
        self._empty_since: float | None = None
        # Dask has its own log handler, which prints tracebacks. Silence it: the
        # failures that matter also reach us as exceptions.
        logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)

    @property
    def workers(self) -> int:
        return max(1, self._count_threads())

    def submit(
        self, function: Callable[..., T], *args: Any, time_limit: float | None = None
    ) -> Future[T]:
        self._connect()
        return super().submit(function, *args, time_limit=time_limit)

    def stop(self) -> None:
        self._stopped.set()
        self._threads.shutdown()
        self._disconnect()

    def _run(
        self,
        function: Callable[..., T],
        args: tuple[Any, ...],
        time_limit: float | None,
    ) -> T:
        if self._stopped.is_set():
            raise TaskError("The work was stopped before this task began.")
        # Sent as bytes, so that Dask does not search the arguments for task keys, or
        # unpickle them in the scheduler.
        call = pickle.dumps((function, args))
        client, ended = self._connect(), threading.Event()
        task = client.submit(
            _run_on_worker, call, time_limit, self._version, pure=False
        )
        task.add_done_callback(lambda _: ended.set())
        try:
            while not ended.wait(_POLL_INTERVAL):
                self._raise_if_task_cannot_finish(client)
            return cast(T, pickle.loads(task.result()))
        except distributed.KilledWorker:
            raise TaskError("Each Dask worker that took this task died.") from None
        except CancelledError:
            raise WorkerLostError(
                f"The Dask scheduler at {self._address} dropped the task."
            ) from None
        finally:
            task.release()

    def _raise_if_task_cannot_finish(self, client: distributed.Client) -> None:
        if self._stopped.is_set():
            raise TaskError("The work was stopped before this task finished.")
        if client.status != "running":
            raise CancelledError
        if time.monotonic() - self._counted_at > _WORKER_PATIENCE / 10:
            self._count_threads()
        empty_since = self._empty_since
        if empty_since and time.monotonic() - empty_since > _WORKER_PATIENCE:
            raise ExecutorDownError(
                f"The Dask cluster has no workers. "
                f"Start some: dask worker {self._address}"
            )

    def _count_threads(self) -> int:
        self._counted_at = time.monotonic()
        try:
            count = int(sum(self._connect().nthreads().values()))
        except OSError as error:
            raise self._down_error(error) from None
        if count:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
        return count

    def _down_error(self, error: Exception) -> ExecutorDownError:
        return ExecutorDownError(
            f"The Dask cluster at {self._address} cannot be used: {error}. "
            "Its scheduler and workers must be running, "
            "with this version of wavecast installed."
        )

    def _connect(self) -> distributed.Client:
        with self._connection_lock:
            if self._client is None or self._client.status != "running":
                self._disconnect()
                try:
                    self._client = distributed.Client(
                        self._address, timeout=_CONNECT_TIMEOUT, set_as_default=False
                    )
                    self._client.register_plugin(
                        _LocalExecutorPlugin(self._warm_up), name=_PLUGIN
                    )
                except Exception as error:
                    self._disconnect()
                    raise self._down_error(error) from None
                self._empty_since = None
            return self._client

    def _disconnect(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(OSError):
                client.close(timeout=2)


class _LocalExecutorPlugin(distributed.WorkerPlugin):
    """Gives each Dask worker, present or future, a process for each of its threads."""

    idempotent = True

    def __init__(self, warm_up: Callable[[], None] | None) -> None:
        self._warm_up = warm_up

    def setup(self, worker: distributed.Worker) -> None:
        # A nanny marks its worker as a daemon, and a daemon may not have children, in
        # case they outlive it. Ours exit with their parent, so this is safe.
        multiprocessing.current_process().daemon = False
        self.version = version("wavecast")
        self.executor = LocalExecutor(worker.state.nthreads, self._warm_up)

    def teardown(self, worker: distributed.Worker) -> None:
        self.executor.stop()


def _run_on_worker(call: bytes, time_limit: float | None, client_version: str) -> bytes:
    plugin = cast(_LocalExecutorPlugin, distributed.get_worker().plugins[_PLUGIN])
    if plugin.version != client_version:
        raise TaskError(
            f"A Dask worker has wavecast {plugin.version}, "
            f"and this is {client_version}. Upgrade it."
        )
    function, args = pickle.loads(call)
    return pickle.dumps(
        plugin.executor.submit(function, *args, time_limit=time_limit).result()
    )
