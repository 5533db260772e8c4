"""Tasks for the executor's tests, in a module that workers can import quickly."""

import os
import time
from pathlib import Path


def log_pid(path):
    with Path(path).open("a") as file:
        print(os.getpid(), file=file)


def logged_pids(path):
    return [int(line) for line in path.read_text().split()] if path.exists() else []


def spin(path):
    """Runs for ever and holds the GIL throughout, as a compiled loop does."""
    log_pid(path)
    return sum(range(10**15))


def wait_for_pids(path, count):
    """Waits until `count` process ids are logged, and returns them."""
    log_pid(path)
    while len(logged_pids(path)) < count:
        time.sleep(0.01)
    return logged_pids(path)


def time_out():
    raise TimeoutError("my own")


def count_blas_threads():
    import numpy as np
    from threadpoolctl import threadpool_info

    np.ones((2, 2)) @ np.ones((2, 2))
    return max((pool["num_threads"] for pool in threadpool_info()), default=1)


def is_open(descriptor):
    return Path(f"/dev/fd/{descriptor}").exists()
