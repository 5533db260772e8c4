"""Runs a command in a process of its own, and counts its statements.

The process is forked from one that has done the imports, which saves most of its time.
"""

import multiprocessing
import os
import sys
from contextlib import chdir

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    ["jobs.cli.main", "jobs.mend", "tests.acceptance.deployment"]
)


def start(arguments, folder):
    """Returns the process, and the shared count of the statements that it has sent."""
    statements = _CONTEXT.RawValue("i", 0)
    process = _CONTEXT.Process(target=_run, args=(arguments, folder, statements))
    process.start()
    return process, statements


def _run(arguments, folder, statements):
    from sqlalchemy import Engine, event

    from jobs.cli.main import main

    @event.listens_for(Engine, "before_cursor_execute")
    def count(*_):
        statements.value += 1

    os.environ["WAVECAST_HOME"] = str(folder / "home")
    os.environ.pop("WAVECAST_DATABASE_URL", None)
    sys.argv = ["wavecast", *arguments]
    # Otherwise each worker would import the script that started this process.
    sys.modules["__main__"] = sys.modules[__name__]
    with chdir(folder), (folder / "log").open("a") as log:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())
        print("$", *sys.argv, flush=True)
        main()
