"""Shares one server between processes.

The server runs while any process uses it, or while `wavecast db start` has pinned it.
A process that uses it holds a shared lock on `users.lock`. One that starts or stops it
holds the lock on `control.lock`.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from service.errors import FailedError, RefusedError
from service.store.embedded.address import Address, free_port, is_free
from service.store.embedded.cluster import Cluster
from service.store.embedded.locks import is_locked, locked

log = logging.getLogger(__name__)

_BUSY = "another wavecast process is still starting or stopping the embedded database."


class EmbeddedServer:
    """The server in `home`/postgres. Any number of threads and processes may use it."""

    def __init__(self, home: Path) -> None:
        self.folder = Path(os.path.realpath(home.expanduser())) / "postgres"
        self._cluster = Cluster(self.folder)
        self._address_file = self.folder / "connection.json"
        self._users = self.folder / "users.lock"
        self._pin = self.folder / "pinned"

    @contextmanager
    def use(self) -> Iterator[str]:
        """Yields the running server's URL. The last user stops an unpinned server."""
        with ExitStack() as stack:
            with self._control():
                stack.callback(self._leave)
                stack.enter_context(locked(self._users, _BUSY, shared=True))
                address = self._start_if_down()
            stack.enter_context(_without_libpq_variables())
            yield address.url

    def ensure_running(self) -> str:
        """Restarts the server if it has died. Call it only inside `use`.

        Returns the URL, which changes only if another program has taken the port.
        """
        with self._control():
            return self._start_if_down().url

    def start(self) -> str:
        """Starts the server, keeps it up until `stop`, and returns its URL."""
        with self.use() as url, self._control():
            self._pin.touch(0o600)
            return url

    def stop(self) -> bool:
        """Unpins the server, and returns True if it is now down.

        If it is in use, it stops when its last user leaves.
        """
        # Path.is_dir would raise if we may not enter the home folder.
        if not os.path.isdir(self.folder):  # noqa: PTH112
            return True
        with self._control():
            self._pin.unlink(missing_ok=True)
            return self._stop_if_idle()

    def url(self) -> str:
        """The server's URL. This sets the server up if need be, without starting it."""
        with self._control():
            try:
                return self._prepare().url
            finally:
                if not self._cluster.is_running():
                    self._cluster.stop()

    def is_running(self) -> bool:
        with self._explaining_os_errors():
            return self._cluster.is_running()

    def is_pinned(self) -> bool:
        with self._explaining_os_errors():
            return self._pin.exists()

    def _start_if_down(self) -> Address:
        address = self._prepare()
        if not self._cluster.is_ready():
            self._cluster.start(address.port)
        return address

    def _prepare(self) -> Address:
        """Makes sure that there is a data folder, its password, and a usable port."""
        exists = self._cluster.exists()
        stored = Address.read(self._address_file)
        address = stored or Address.generate()
        self._cluster.settle()
        if not exists:
            self._cluster.create(address.password)
        elif stored is None:
            log.warning(
                "%s is missing: the embedded database gets a new port and password.",
                self._address_file,
            )
            self._cluster.set_password(address.password)
        if not self._cluster.is_running() and not is_free(address.port):
            taken, address = address.port, replace(address, port=free_port())
            log.warning(
                "Another program has taken port %d, so the embedded database moves to "
                "port %d. Change it in the BI tools that connect to it.",
                taken,
                address.port,
            )
        if address != stored:
            address.write(self._address_file)
        return address

    def _leave(self) -> None:
        # If the folder was deleted, PostgreSQL notices and stops by itself.
        if self.folder.is_dir():
            with self._control():
                self._stop_if_idle()

    def _stop_if_idle(self) -> bool:
        if self._pin.exists() or is_locked(self._users):
            return False
        self._cluster.stop()
        return True

    @contextmanager
    def _control(self) -> Iterator[None]:
        with self._explaining_os_errors():
            # Under root the server runs as another account, which must be able to
            # pass through this folder to its data.
            mode = 0o711 if os.geteuid() == 0 else 0o700
            self.folder.mkdir(mode, parents=True, exist_ok=True)
            owner = self.folder.stat().st_uid
            if owner != os.geteuid():
                raise RefusedError(
                    f"{self.folder} belongs to another user (uid {owner}). Run "
                    "wavecast as that user, or set WAVECAST_HOME to a folder of your "
                    "own."
                )
            with locked(self.folder / "control.lock", _BUSY):
                yield

    @contextmanager
    def _explaining_os_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise FailedError(
                f"The embedded database cannot work in {self.folder}: {error}. "
                "Set WAVECAST_HOME to a folder that you can write to, "
                "or name a server in WAVECAST_DATABASE_URL."
            ) from error


@contextmanager
def _without_libpq_variables() -> Iterator[None]:
    """Hides PGHOSTADDR, PGSSLMODE, PGOPTIONS and the like.

    The user set them for other servers, but libpq would apply them to ours too.
    """
    hidden = {
        name: os.environ.pop(name) for name in list(os.environ) if name.startswith("PG")
    }
    try:
        yield
    finally:
        os.environ.update(hidden)
