"""Advisory locks. PostgreSQL frees them when their holder's connection ends, however it ends."""

from enum import IntEnum

from sqlalchemy import Connection, text


class Lock(IntEnum):
    """The first key of each lock: "wav" in ASCII and a number, to keep clear of other programs' locks."""

    SCHEMA = 0x77617601
    PRICES = 0x77617602
    SERIES = 0x77617603
    RUN = 0x77617604
    """Held while a job runs. The view `job_runs` knows this number."""
    SOURCE = 0x77617605
    """Held from a fetch to its load, so that an older download never lands on top of a newer one."""
    ALERTS = 0x77617606
    WRITING = 0x77617607
    """Shared by all running jobs. A restore needs it alone."""


def wait_for(connection: Connection, lock: Lock, key: int = 0) -> None:
    """Holds the lock until the transaction ends."""
    connection.execute(
        text("SELECT pg_advisory_xact_lock(:lock, :key)"),
        {"lock": int(lock), "key": key},
    )


def try_for(connection: Connection, lock: Lock, key: int = 0) -> bool:
    """Like `wait_for`, but False at once if another holds it."""
    query = text("SELECT pg_try_advisory_xact_lock(:lock, :key)")
    return bool(connection.scalar(query, {"lock": int(lock), "key": key}))
