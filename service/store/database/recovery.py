"""Waits for a server that is starting up, recovering from a crash, or shutting down."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import psycopg
from psycopg.conninfo import make_conninfo
from psycopg.pq import PGconn, Ping

log = logging.getLogger(__name__)

_LONGEST_WAIT = 30.0
"""Seconds."""
_POLL_INTERVAL = 0.25
_PING_TIMEOUT = 2
"""Seconds. It is short because no other thread runs during a ping."""

_may_wait = ContextVar("may_wait", default=True)


@contextmanager
def without_waiting() -> Iterator[None]:
    """For callers that must answer at once, such as /healthz."""
    token = _may_wait.set(False)
    try:
        yield
    finally:
        _may_wait.reset(token)


class RecoveryWait:
    """All the threads that use one server share one wait, and one warning."""

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self._parameters = parameters
        self._lock = threading.Lock()
        self._deadline: float | None = None

    def connect(
        self, attempt: Callable[[], psycopg.Connection[Any]]
    ) -> psycopg.Connection[Any]:
        """Repeats `attempt` while the server is worth waiting for."""
        was_ready = False
        while True:
            try:
                connection = attempt()
            except psycopg.OperationalError as error:
                state = self._state_after(error)
                if state == Ping.OK and not was_ready:
                    was_ready = True  # It may have become so just after the attempt.
                elif self._is_worth_waiting(state):
                    time.sleep(_POLL_INTERVAL)
                else:
                    raise
            else:
                self._deadline = None
                return connection

    def _state_after(self, error: psycopg.OperationalError) -> Ping:
        """Asks the server, as pg_isready does.

        The error cannot tell: libpq gives a failed connection no SQLSTATE, and its
        text is in the server's language.
        """
        # There is no `pgconn` after a timeout, or if the host's name is unknown.
        if not _may_wait.get() or error.pgconn is None or error.pgconn.used_password:
            return Ping.NO_ATTEMPT
        parameters = {**self._parameters, "connect_timeout": _PING_TIMEOUT}
        return Ping(PGconn.ping(make_conninfo(**parameters).encode()))

    def _is_worth_waiting(self, state: Ping) -> bool:
        with self._lock:
            if state == Ping.REJECT and self._deadline is None:
                self._deadline = time.monotonic() + _LONGEST_WAIT
                log.warning(
                    "The database is starting up, recovering or shutting down. "
                    "Waiting up to %g s for it.",
                    _LONGEST_WAIT,
                )
            # Halfway through a restart nothing listens, as at a wrong address.
            is_away = state in (Ping.REJECT, Ping.NO_RESPONSE)
            return is_away and time.monotonic() < (self._deadline or 0)
