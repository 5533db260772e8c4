"""Advisory locks. PostgreSQL frees them when their connection ends, even in a crash."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum

from sqlalchemy import Connection, Engine, text


class Lock(IntEnum):
    """The first of a lock's two keys.

    Each is "wav" in ASCII and then a number, to avoid other programs' locks.
    """

    SCHEMA = 0x77617601
    PRICES = 0x77617602
    SERIES = 0x77617603
    RUN = 0x77617604
    """Held while a job runs. The view `job_runs` has this number in its SQL."""
    SOURCE = 0x77617605
    """Held from fetch to load, so that an older download never overwrites a newer."""
    ALERTS = 0x77617606
    WRITING = 0x77617607
    """Every running job holds it shared. A restore takes it exclusively."""


def wait_for(connection: Connection, lock: Lock, key: int = 0) -> None:
    """Waits for the lock, and holds it until the transaction ends."""
    connection.execute(
        text("SELECT pg_advisory_xact_lock(:lock, :key)"),
        {"lock": int(lock), "key": key},
    )


def try_for(connection: Connection, lock: Lock, key: int = 0) -> bool:
    """Like `wait_for`, but returns False at once if another session holds it."""
    query = text("SELECT pg_try_advisory_xact_lock(:lock, :key)")
    return bool(connection.scalar(query, {"lock": int(lock), "key": key}))


def try_for_each(connection: Connection, lock: Lock, keys: Sequence[int]) -> set[int]:
    """Like `try_for`. Returns the keys that it got."""
    query = text("""
        SELECT key FROM unnest(CAST(:keys AS integer[])) AS key
        WHERE pg_try_advisory_xact_lock(:lock, key)
    """)
    return set(connection.scalars(query, {"lock": int(lock), "keys": list(keys)}))


@contextmanager
def holder(engine: Engine) -> Iterator[Connection]:
    """A connection for `take` and `release`. Its locks end with the block."""
    with engine.connect() as connection:
        try:
            yield connection.execution_options(isolation_level="AUTOCOMMIT")
        finally:
            connection.invalidate()


def take(holder: Connection, lock: Lock, key: int) -> bool:
    """Like `try_for`, but holds the lock until `release`."""
    query = text("SELECT pg_try_advisory_lock(:lock, :key)")
    return bool(holder.scalar(query, {"lock": int(lock), "key": key}))


def release(holder: Connection, lock: Lock, key: int) -> None:
    query = text("SELECT pg_advisory_unlock(:lock, :key)")
    holder.execute(query, {"lock": int(lock), "key": key})
