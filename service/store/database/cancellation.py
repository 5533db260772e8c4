"""Ends a connection's work from another thread."""

import os
import socket
from contextlib import suppress
from typing import Self

from sqlalchemy import Connection

from service.store.database.bulk import driver


class CancellableConnection:
    """Lets another thread end a connection's work at once.

    It shuts the socket down. PostgreSQL's own cancel request would need a server that
    still answers.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._session = driver(connection)
        # A duplicate stays valid if the driver closes its own descriptor meanwhile.
        self._socket = socket.socket(fileno=os.dup(self._session.fileno()))

    @property
    def is_broken(self) -> bool:
        return self._session.closed

    def cancel(self) -> None:
        """Makes the running statement, and every later one, fail."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()
        # SQLAlchemy does not see a failure of a statement sent straight to the driver,
        # and would return the dead connection to its pool.
        if self.is_broken:
            self._connection.invalidate()
