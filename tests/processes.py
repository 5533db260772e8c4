"""Real processes for tests to start, signal and watch."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[1]
_LONGEST_PAUSE = 0.1
"""Seconds. Asking more often would take the processor from what is awaited."""


@contextmanager
def python(code, *arguments):
    """Runs code in its own process group, as a shell would. Kills it afterwards."""
    with subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)],
        cwd=ROOT,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            kill_group(process)


def kill_group(process):
    """Kills a process that leads its own group, and whatever is left of that group."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)


def eventually(condition, patience=60):
    """Waits up to `patience` seconds for a true result, and returns it."""
    deadline, pause = time.monotonic() + patience, 0.005
    while True:
        result = condition()
        if result:
            return result
        assert time.monotonic() < deadline, "The condition never came true."
        time.sleep(pause)
        pause = min(1.5 * pause, _LONGEST_PAUSE)


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
