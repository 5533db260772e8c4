"""Classifies failures, and puts them into words."""

import psycopg
from sqlalchemy.exc import DBAPIError

from service.errors import FailedError, RefusedError

_OUTAGE_CODES = ("08", "57P")
"""How the SQLSTATE of a connection failure, or of a server's shutdown, begins."""


def driver_error(error: BaseException) -> BaseException:
    """The error itself, or psycopg's if SQLAlchemy has wrapped it."""
    return error.orig if isinstance(error, DBAPIError) and error.orig else error


def is_outage(error: BaseException) -> bool:
    """True if the connection was lost or refused. False if only a statement failed."""
    cause = driver_error(error)
    if not isinstance(cause, psycopg.OperationalError):
        return False
    return cause.sqlstate is None or cause.sqlstate.startswith(_OUTAGE_CODES)


def explain(error: BaseException) -> str:
    """One line for any failure, without the SQL or its parameters."""
    cause = driver_error(error)
    if isinstance(cause, psycopg.Error):
        message = cause.diag.message_primary or str(cause).strip().partition("\n")[0]
        if isinstance(cause, psycopg.OperationalError) and cause.sqlstate is None:
            return f"The database cannot be reached: {message}"
        return f"The database answered: {message}"
    is_ours = isinstance(cause, RefusedError | FailedError)
    message = str(cause) if is_ours else f"{type(cause).__name__}: {cause}"
    # The line will be stored, and PostgreSQL rejects NUL and lone surrogates in text.
    return message.replace("\0", "\\0").encode(errors="backslashreplace").decode()
