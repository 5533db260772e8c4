"""Readers: database logins that can read the views and nothing else."""

import logging
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from ipaddress import ip_address
from typing import Any, LiteralString

import psycopg
from psycopg.sql import SQL, Identifier, Literal
from sqlalchemy import Connection, Engine, text
from sqlalchemy.exc import DBAPIError

from service.errors import RefusedError
from service.store.database import locks
from service.store.database.bulk import driver
from service.store.database.errors import driver_error, is_servers_fault

log = logging.getLogger(__name__)

_LONGEST_NAME = 63
"""In bytes. PostgreSQL would silently truncate a longer name."""
_READER_COMMENT = "Reads wavecast's views."
"""Marks the logins that we created. We never change the password of any other."""
_WANTS_PLAIN_TEXT = re.compile(r"(plain|clear)[ -]?text|unencrypted", re.IGNORECASE)
"""In the error of a server that judges or forwards passwords, as Neon does."""

_OWNER = (
    "(SELECT relowner FROM pg_class WHERE oid = CAST('wavecast.series' AS regclass))"
)
_EXISTING = text(f"""
    SELECT shobj_description(oid, 'pg_authid') AS comment,
        rolsuper OR pg_has_role(oid, {_OWNER}, 'MEMBER')
            OR pg_has_role(oid, 'pg_write_all_data', 'MEMBER') AS can_write
    FROM pg_roles WHERE rolname = :name
""")
_MAY_CONNECT = text(
    "SELECT has_database_privilege(CAST(:name AS name), current_database(), 'CONNECT')"
)


class _LoginRefusedError(Exception):
    """Holds the server's reason."""


def add_reader(engine: Engine, name: str, renew_password: bool = False) -> str | None:
    """Returns the new password, or None if an existing login keeps its own."""
    _check_name(name)
    try:
        try:
            return _add_reader(engine, name, renew_password, is_hashed=True)
        except _LoginRefusedError as refusal:
            if not (_WANTS_PLAIN_TEXT.search(str(refusal)) and _is_private(engine)):
                raise
        password = _add_reader(engine, name, renew_password, is_hashed=False)
    except _LoginRefusedError as refusal:
        role = Identifier(name).as_string()
        remedy = (
            f"ALTER ROLE {role} PASSWORD '...'."
            if renew_password
            else f"CREATE ROLE {role} LOGIN PASSWORD '...', "
            "then repeat this command to let it read the views."
        )
        raise RefusedError(
            f"The server would not set up the login: {refusal}. "
            f"Have its administrator run {remedy}"
        ) from None
    log.warning(
        "This server takes no hashed password, so it was sent the password itself. "
        "If it logs statements, its log holds it."
    )
    return password


def _check_name(name: str) -> None:
    if not name.isprintable() or not 0 < len(name.encode()) <= _LONGEST_NAME:
        raise RefusedError(
            f"A reader's name is 1 to {_LONGEST_NAME} bytes of printable text."
        )
    if name.startswith("pg_") or name in ("public", "none"):
        raise RefusedError(f"PostgreSQL reserves the name {name!r}. Choose another.")


def _is_private(engine: Engine) -> bool:
    """True if what we send is encrypted, or stays on this machine."""
    with engine.connect() as connection:
        session = driver(connection)
        address = session.info.hostaddr  # A Unix socket has none.
        is_local = not address or ip_address(address).is_loopback
        return is_local or session.pgconn.ssl_in_use


def _add_reader(
    engine: Engine, name: str, renew_password: bool, is_hashed: bool
) -> str | None:
    # The prefix satisfies servers that demand a capital and a punctuation mark.
    password = f"Wc-{secrets.token_hex(20)}"
    # A server may refuse a password only at the commit.
    with _as_refusal(password), engine.begin() as connection:
        locks.wait_for(connection, locks.Lock.SCHEMA)
        existing = connection.execute(_EXISTING, {"name": name}).first()
        if existing and existing.can_write:
            raise RefusedError(
                f"The login {name!r} exists and can write to this database. "
                "Choose another name."
            )
        if existing and renew_password and existing.comment != _READER_COMMENT:
            raise RefusedError(
                f"wavecast did not create the login {name!r}, "
                "so it leaves its password alone."
            )
        if not existing:
            _create(driver(connection), name)
        needs_password = renew_password or not existing
        if needs_password:
            _set_password(driver(connection), name, password, is_hashed)
        grant_reading(connection, name)
    return password if needs_password else None


@contextmanager
def _as_refusal(password: str) -> Iterator[None]:
    try:
        yield
    except (DBAPIError, psycopg.Error) as error:
        cause = driver_error(error)
        if is_servers_fault(cause) or not isinstance(cause, psycopg.Error):
            raise
        reason = (cause.diag.message_primary or "").replace(password, "***")
        raise _LoginRefusedError(reason.rstrip(".")) from None


def _create(session: psycopg.Connection[Any], name: str) -> None:
    statements = SQL("""
        CREATE ROLE {role} LOGIN;
        COMMENT ON ROLE {role} IS {comment};
        ALTER ROLE {role} SET search_path = wavecast;
        ALTER ROLE {role} SET default_transaction_read_only = on
    """)
    comment = Literal(_READER_COMMENT)
    session.execute(statements.format(role=Identifier(name), comment=comment))


def _set_password(
    session: psycopg.Connection[Any], name: str, password: str, is_hashed: bool
) -> None:
    """The hash is safer to send, since the server may log statements."""
    if is_hashed:
        password = session.pgconn.encrypt_password(
            password.encode(), name.encode(), b"scram-sha-256"
        ).decode()
    session.execute(
        SQL("ALTER ROLE {} PASSWORD {}").format(Identifier(name), Literal(password))
    )


def grant_reading(connection: Connection, name: str) -> None:
    """Lets the login read today's views, and those that later revisions add."""
    statements = """
        GRANT CONNECT ON DATABASE {database} TO {role};
        GRANT USAGE ON SCHEMA wavecast TO {role};
        GRANT SELECT ON ALL TABLES IN SCHEMA wavecast TO {role};
        ALTER DEFAULT PRIVILEGES FOR ROLE {owner} IN SCHEMA wavecast
            GRANT SELECT ON TABLES TO {role}
    """
    _change_rights(connection, statements, name)
    # If we may not pass a right on, GRANT only warns.
    if not connection.scalar(_MAY_CONNECT, {"name": name}):
        database = Identifier(driver(connection).info.dbname).as_string()
        role = Identifier(name).as_string()
        raise RefusedError(
            "wavecast's login does not own the database, so it cannot let another "
            f"connect. Have the administrator create the login {role} and run "
            f"GRANT CONNECT ON DATABASE {database} TO {role}, then repeat this command."
        )


def remove_reader(connection: Connection, name: str) -> str | None:
    """Takes its rights away, and drops the login. If that stays, returns the reason.

    DROP OWNED would need a superuser, and would also drop what the reader has made.
    """
    _check_name(name)
    locks.wait_for(connection, locks.Lock.SCHEMA)
    existing = connection.execute(_EXISTING, {"name": name}).first()
    if not existing:
        raise RefusedError(f"There is no login named {name!r}.")
    if existing.can_write:
        raise RefusedError(
            f"The login {name!r} can write to this database, so it is no reader."
        )
    statements = """
        ALTER DEFAULT PRIVILEGES FOR ROLE {owner} IN SCHEMA wavecast
            REVOKE SELECT ON TABLES FROM {role};
        REVOKE SELECT ON ALL TABLES IN SCHEMA wavecast FROM {role};
        REVOKE USAGE ON SCHEMA wavecast FROM {role}
    """
    _change_rights(connection, statements, name)
    if existing.comment != _READER_COMMENT:
        return "wavecast did not create it"
    _change_rights(
        connection, "REVOKE CONNECT ON DATABASE {database} FROM {role}", name
    )
    try:
        with connection.begin_nested():
            _change_rights(connection, "DROP ROLE {role}", name)
    except psycopg.errors.DependentObjectsStillExist:
        return "it has other rights or objects on this server"
    except psycopg.errors.InsufficientPrivilege:
        return "wavecast's login may not drop it"
    return None


def _change_rights(
    connection: Connection, statements: LiteralString, name: str
) -> None:
    # A pooler may know the database by another name.
    query = text(f"SELECT current_database(), pg_get_userbyid({_OWNER})")
    database, owner = map(Identifier, connection.execute(query).one())
    driver(connection).execute(
        SQL(statements).format(database=database, role=Identifier(name), owner=owner)
    )


def withdraw_public_rights(connection: Connection) -> None:
    """Takes away the rights that PostgreSQL gives to every login by default.

    Those are to create temporary tables and to connect to the built-in databases. Call
    it only for the embedded server: another server is not ours to change.
    """
    session = driver(connection)
    statement = SQL("REVOKE ALL ON DATABASE {}, postgres, template1 FROM PUBLIC")
    session.execute(statement.format(Identifier(session.info.dbname)))
