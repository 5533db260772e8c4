"""File locks. The kernel frees one when its last holder ends, so none goes stale."""

import fcntl
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from service.errors import FailedError

_WAIT_SECONDS = 120.0
"""Seconds. Long enough for crash recovery or a last checkpoint on a slow disk."""
_POLL_INTERVAL = 0.01


def wait_until(condition: Callable[[], bool], timeout_message: str) -> None:
    deadline = time.monotonic() + _WAIT_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise FailedError(f"Gave up after {_WAIT_SECONDS:g} s: {timeout_message}")
        time.sleep(_POLL_INTERVAL)


@contextmanager
def locked(path: Path, timeout_message: str, *, shared: bool = False) -> Iterator[int]:
    """Holds the lock. A child that inherits the descriptor keeps it after the block."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
    kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
    try:
        wait_until(lambda: _try_lock(descriptor, kind), timeout_message)
        yield descriptor
    finally:
        os.close(descriptor)


def is_locked(path: Path) -> bool:
    try:
        descriptor = os.open(path, os.O_RDWR)
    except FileNotFoundError:
        return False
    try:
        return not _try_lock(descriptor, fcntl.LOCK_EX)
    finally:
        os.close(descriptor)


def _try_lock(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
