"""Tasks for the executor's tests, in a module that workers can import quickly."""

import os
import time
from pathlib import Path


def sign(path):
    with Path(path).open("a") as file:
        print(os.getpid(), file=file)


def signatures(path):
    return [int(line) for line in path.read_text().split()] if path.exists() else []


def spin(path):
    """Like a compiled loop, this never returns to the interpreter, nor lets go of the GIL."""
    sign(path)
    return sum(range(10**15))


def meet(path, count):
    """Returns, with all their process ids, once `count` tasks have begun."""
    sign(path)
    while len(signatures(path)) < count:
        time.sleep(0.01)
    return signatures(path)


def time_out():
    raise TimeoutError("my own")


def count_blas_threads():
    import numpy as np
    from threadpoolctl import threadpool_info

    np.ones((2, 2)) @ np.ones((2, 2))
    return max((pool["num_threads"] for pool in threadpool_info()), default=1)


def is_open(descriptor):
    return Path(f"/dev/fd/{descriptor}").exists()
