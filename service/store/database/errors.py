"""Classifies failures, and puts them into words."""

import psycopg
from sqlalchemy.exc import DBAPIError

from service.errors import FailedError, RefusedError

_OUTAGE_CODES = ("08", "57P", "25P03", "25P04")
"""How an SQLSTATE begins if the connection failed, or the server ended the session."""
_SERVER_CODES = ("25006", "53", "55P03", "57", "58")
"""Read-only, out of disk or memory, a time limit, cancelled, a system error."""


def driver_error(error: BaseException) -> BaseException:
    """The error itself, or psycopg's if SQLAlchemy has wrapped it."""
    return error.orig if isinstance(error, DBAPIError) and error.orig else error


def is_outage(error: BaseException) -> bool:
    """True if the connection was lost or refused. False if only a statement failed."""
    cause = driver_error(error)
    if isinstance(cause, psycopg.Error) and cause.sqlstate:
        return cause.sqlstate.startswith(_OUTAGE_CODES)
    return isinstance(cause, psycopg.OperationalError)


def is_servers_fault(error: BaseException) -> bool:
    """True if the server failed, whatever data it was given."""
    cause = driver_error(error)
    code = cause.sqlstate if isinstance(cause, psycopg.Error) else None
    return is_outage(error) or (code or "").startswith(_SERVER_CODES)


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
