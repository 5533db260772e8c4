"""Creates, starts and stops a cluster: PostgreSQL's word for a data folder and server.

The caller must make sure that only one process at a time does these things.

Every PostgreSQL process inherits the lock on `server.lock`. So if that lock is free, no
process is left, whatever the pid file says.
"""

import os
import shutil
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from service.errors import FailedError, RefusedError
from service.store.embedded.address import DATABASE, HOST, USER
from service.store.embedded.locks import is_locked, locked, wait_until
from service.store.embedded.programs import (
    MAJOR_VERSION,
    Programs,
    discard_programs,
    prepare_programs,
)

_INITDB_OPTIONS = (
    f"--username={USER}",
    "--auth=reject",
    "--encoding=UTF8",
    "--locale=C",
    # It knows Unicode's letters, and does not change with the operating system.
    "--locale-provider=builtin",
    "--builtin-locale=C.UTF-8",
    "--no-instructions",
)
_ACCESS_RULES = f"host all all {HOST}/32 scram-sha-256\n"
_SETTINGS = (
    f"--listen_addresses={HOST}",
    "--unix_socket_directories=",
    "--log_min_error_statement=panic",  # A failed statement may hold a password.
    "--log_checkpoints=off",
)
_LOG_LIMIT = 1_000_000
"""In bytes. A longer log is rotated at the next start."""
_PID_LINE, _STATUS_LINE = 0, 7
"""Lines of postmaster.pid, counting from 0."""


class Cluster:
    def __init__(self, folder: Path) -> None:
        self._data = folder / "data"
        self._pid_file = self._data / "postmaster.pid"
        self._lock = folder / "server.lock"
        self._log = folder / "server.log"
        self._programs_link = folder / "programs"
        self._programs: Programs | None = None
        self._log_start = 0

    def exists(self) -> bool:
        """True if there is a data folder. Refuses one that this server cannot use."""
        if not self._data.exists():
            return False
        try:
            version = (self._data / "PG_VERSION").read_text(errors="replace").strip()
        except FileNotFoundError:
            raise RefusedError(
                f"{self._data} is not a PostgreSQL data folder: it has no "
                "PG_VERSION. Move it away to start with an empty database."
            ) from None
        if version != str(MAJOR_VERSION):
            raise RefusedError(
                f"{self._data} holds data of PostgreSQL {version}, and this wavecast "
                f"embeds PostgreSQL {MAJOR_VERSION}. To move the data: run "
                "`wavecast db backup FILE` with the wavecast that wrote it, rename "
                "that folder, and run `wavecast db restore FILE` with this one."
            )
        return True

    def create(self, password: str) -> None:
        """Builds the data folder under another name, in case it is interrupted."""
        draft = self._data.with_suffix(".new")
        with self._taking_over() as lock:
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir()
            self._run("initdb", *_INITDB_OPTIONS, data=draft, lock=lock)
            (draft / "pg_hba.conf").write_text(_ACCESS_RULES)
            self._execute(
                f"CREATE DATABASE {DATABASE}",
                _set_password(password),
                data=draft,
                lock=lock,
            )
            draft.rename(self._data)

    def set_password(self, password: str) -> None:
        self.stop()
        with self._taking_over() as lock:
            self._execute(_set_password(password), data=self._data, lock=lock)

    def is_running(self) -> bool:
        return is_locked(self._lock) and self._postmaster() is not None

    def is_ready(self) -> bool:
        return self.is_running() and self._pid_line(_STATUS_LINE) == "ready"

    def settle(self) -> None:
        """If the server is starting or stopping, waits until it has finished."""
        wait_until(lambda: self.is_ready() or self._is_gone(), self._still_busy)

    def start(self, port: int) -> None:
        with (
            self._taking_over() as lock,
            self._launched(
                "postgres", f"--port={port}", *_SETTINGS, data=self._data, lock=lock
            ) as process,
        ):
            # Reaps the process when it ends, which also sets `returncode`.
            threading.Thread(target=process.communicate, daemon=True).start()
            wait_until(
                lambda: process.returncode is not None or self.is_ready(),
                f"the embedded database is not ready. See {self._log}.",
            )
            if process.returncode is not None:
                raise self._failure("start")

    def stop(self) -> None:
        wait_until(lambda: self.is_running() or self._is_gone(), self._still_busy)
        postmaster = self._postmaster()
        if postmaster and is_locked(self._lock):
            with suppress(psutil.NoSuchProcess):
                # A "fast" shutdown: it ends the sessions and writes a checkpoint.
                postmaster.send_signal(signal.SIGINT)
        wait_until(lambda: not is_locked(self._lock), self._still_busy)
        self._programs = None
        discard_programs(self._programs_link)

    @property
    def _still_busy(self) -> str:
        return (
            f"PostgreSQL processes are still working in {self._data}. See {self._log}."
        )

    def _is_gone(self) -> bool:
        """True once no process is left.

        If the server was killed, this ends the processes that it left behind. One that
        is busy with a long query would not notice by itself.
        """
        if not is_locked(self._lock):
            return True
        if self._postmaster() is None:
            for process in filter(self._works_on_data, psutil.process_iter()):
                with suppress(psutil.Error):
                    process.send_signal(signal.SIGQUIT)
        return False

    @contextmanager
    def _taking_over(self) -> Iterator[int]:
        """Takes the lock for the next PostgreSQL process, and tidies up before it."""
        with locked(self._lock, self._still_busy) as lock:
            postmaster = self._postmaster()
            if postmaster and self._works_on_data(postmaster):
                raise RefusedError(
                    "A PostgreSQL server that wavecast did not start (process "
                    f"{postmaster.pid}) is using {self._data}. "
                    "Stop it, or name it in WAVECAST_DATABASE_URL."
                )
            self._pid_file.unlink(missing_ok=True)
            if self._log.exists() and self._log.stat().st_size > _LOG_LIMIT:
                self._log.replace(self._log.with_suffix(".log.old"))
            yield lock

    def _works_on_data(self, process: psutil.Process) -> bool:
        with suppress(psutil.Error, OSError):
            return bool(
                process.name() == "postgres" and self._data.samefile(process.cwd())
            )
        return False

    def _postmaster(self) -> psutil.Process | None:
        """The server's main process, if the pid file names one that is alive."""
        with suppress(ValueError, psutil.Error):
            process = psutil.Process(int(self._pid_line(_PID_LINE)))
            if (
                process.name() == "postgres"
                and process.status() != psutil.STATUS_ZOMBIE
            ):
                return process
        return None

    def _pid_line(self, index: int) -> str:
        try:
            lines = self._pid_file.read_bytes().split(b"\n")
            return lines[index].decode(errors="replace").strip()
        except (FileNotFoundError, IndexError):
            return ""

    def _execute(self, *statements: str, data: Path, lock: int) -> None:
        """Runs SQL in single-user mode, which needs neither a port nor a password."""
        options = ("--single", "--exit_on_error=on", *_SETTINGS, "postgres")
        self._run(
            "postgres",
            *options,
            data=data,
            lock=lock,
            text="".join(f"{sql}\n" for sql in statements),
        )

    def _run(
        self, name: str, *arguments: str, data: Path, lock: int, text: str = ""
    ) -> None:
        with self._launched(name, *arguments, data=data, lock=lock) as process:
            process.communicate(text.encode())
        if process.returncode != 0:
            raise self._failure("be set up")

    @contextmanager
    def _launched(
        self, name: str, *arguments: str, data: Path, lock: int
    ) -> Iterator[subprocess.Popen[bytes]]:
        if self._programs is None or not self._programs.folder.exists():
            self._programs = prepare_programs(self._programs_link)
        descriptor = os.open(self._log, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
        with os.fdopen(descriptor, "ab") as log:
            self._log_start = log.tell()
            process = self._programs.launch(
                name, *arguments, data=data, log=log, lock=lock
            )
        try:
            yield process
        except BaseException:
            process.send_signal(signal.SIGINT)
            raise

    def _failure(self, action: str) -> FailedError:
        logged = self._log.read_bytes()[self._log_start :].decode(errors="replace")
        heading = f"The embedded database could not {action}. From {self._log}:"
        return FailedError("\n".join([heading, *logged.strip().splitlines()[-6:]]))


def _set_password(password: str) -> str:
    return f"ALTER ROLE {USER} PASSWORD '{password}'"
