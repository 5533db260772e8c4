"""Opens the executor that the settings ask for."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

from jobs.running.executors.interface import Executor
from jobs.running.executors.local import LocalExecutor, usable_cores
from service.errors import RefusedError

if TYPE_CHECKING:
    from jobs.running.executors.dask_cluster import ClusterExecutor
    from jobs.settings.config import Config


@contextmanager
def open_executor(
    workers: int | None = None,
    warm_up: Callable[[], None] | None = None,
    dask_scheduler: str | None = None,
) -> Iterator[Executor]:
    """Yields an executor on the Dask cluster, if one is named, or on local processes.

    A local process starts only when there is a task for it. `warm_up`, a top-level
    function, runs once in the first worker before any other worker starts.

    Leaving the block waits for the submitted tasks. Leaving it with an exception
    fails them with a `TaskError` instead.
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
    """The configured executor, with a warm-up that compiles the ARIMA code."""
    from service.forecasting.warm_up import warm_up

    return open_executor(config.workers, warm_up, config.dask_scheduler)


def _cluster_executor(
    address: str, warm_up: Callable[[], None] | None
) -> "ClusterExecutor":
    if find_spec("distributed") is None:
        raise RefusedError(
            "dask_scheduler is set, but Dask is not installed. Install wavecast[dask]."
        )
    from jobs.running.executors.dask_cluster import ClusterExecutor

    return ClusterExecutor(address, warm_up)
