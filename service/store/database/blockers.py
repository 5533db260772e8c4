"""Names the sessions that hold up a restore or an upgrade."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psycopg
from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from service.errors import FailedError
from service.store.database.errors import driver_error

log = logging.getLogger(__name__)

_LONGEST_WAIT = 60.0
"""Seconds, for one lock. Meanwhile every new query of the views queues behind us."""
_POLL_INTERVAL = 2.0

# Without a superuser, the state of another login's session is null.
_BLOCKERS = text("""
    SELECT pid, usename, application_name, state FROM pg_stat_activity
    WHERE pid = ANY(pg_blocking_pids(:pid)) AND usename IS NOT NULL ORDER BY pid
""")


@contextmanager
def naming_blockers(connection: Connection) -> Iterator[None]:
    """Warns of each session that the block waits for, and gives up on one that stays.

    The caller must then roll back.
    """
    pid = connection.scalar(text("SELECT pg_backend_pid()"))
    connection.execute(text(f"SET LOCAL lock_timeout = '{_LONGEST_WAIT}s'"))
    done = threading.Event()
    latest = ""

    def watch() -> None:
        nonlocal latest
        while not done.wait(_POLL_INTERVAL):
            # The work goes on if there is no connection to spare.
            with suppress(DBAPIError), connection.engine.connect() as other:
                blockers = _blockers(other, pid)
                if blockers and blockers != latest:
                    latest = blockers
                    log.warning("Waiting up to %g s for %s", _LONGEST_WAIT, blockers)

    threading.Thread(target=watch, name="blockers", daemon=True).start()
    try:
        yield
    except (DBAPIError, psycopg.Error) as error:
        if not isinstance(driver_error(error), psycopg.errors.LockNotAvailable):
            raise
        raise FailedError(
            f"Nothing was changed, after a wait of {_LONGEST_WAIT:g} s for "
            f"{latest or 'another session that is using the tables or views.'}"
        ) from None
    finally:
        done.set()


def _blockers(connection: Connection, pid: int) -> str:
    """Who blocks the session `pid`, and what to do. Empty if nobody does."""
    rows = connection.execute(_BLOCKERS, {"pid": pid}).all()
    if not rows:
        return ""
    names = []
    for row in rows:
        facts = [row.application_name, f"process {row.pid}", row.state]
        names.append(f"the login {row.usename!r} ({', '.join(filter(None, facts))})")
    calls = ", ".join(f"pg_terminate_backend({row.pid})" for row in rows)
    return (
        f"{' and '.join(names)} to end a transaction. "
        f"Disconnect that program, or have an administrator run: SELECT {calls}"
    )
