"""Readers: database logins that can read the views and nothing else."""

import secrets
from typing import Any

import psycopg
from psycopg.sql import SQL, Identifier, Literal
from sqlalchemy import Connection, text

from service.errors import RefusedError
from service.store.database import locks
from service.store.database.bulk import driver

_LONGEST_NAME = 63
"""In bytes. PostgreSQL would silently truncate a longer name."""
_READER_COMMENT = "Reads wavecast's views."
"""Marks the logins that we created. We never change the password of any other."""

_OWNER = (
    "(SELECT relowner FROM pg_class WHERE oid = CAST('wavecast.series' AS regclass))"
)
_EXISTING = text(f"""
    SELECT shobj_description(oid, 'pg_authid') AS comment,
        rolsuper OR pg_has_role(oid, {_OWNER}, 'MEMBER')
            OR pg_has_role(oid, 'pg_write_all_data', 'MEMBER') AS can_write
    FROM pg_roles WHERE rolname = :name
""")


def add_reader(
    connection: Connection, name: str, renew_password: bool = False
) -> str | None:
    """Returns the new password, or None if an existing login keeps its own."""
    if not name.isprintable() or not 0 < len(name.encode()) <= _LONGEST_NAME:
        raise RefusedError(
            f"A reader's name is 1 to {_LONGEST_NAME} bytes of printable text."
        )
    if name.startswith("pg_") or name in ("public", "none"):
        raise RefusedError(f"PostgreSQL reserves the name {name!r}. Choose another.")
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
    session, password = driver(connection), None
    try:
        if not existing:
            _create(session, name)
        if not existing or renew_password:
            password = _set_password(session, name)
    except psycopg.errors.InsufficientPrivilege:
        user = Identifier(session.info.user).as_string(session)
        role = Identifier(name).as_string(session)
        raise RefusedError(
            f"{user} may not create or change logins on this server. "
            f"Have its administrator run CREATE ROLE {role} LOGIN PASSWORD '...', "
            "then repeat this command to let it read the views."
        ) from None
    grant_reading(connection, name)
    return password


def _create(session: psycopg.Connection[Any], name: str) -> None:
    statements = SQL("""
        CREATE ROLE {role} LOGIN;
        COMMENT ON ROLE {role} IS {comment};
        ALTER ROLE {role} SET search_path = wavecast;
        ALTER ROLE {role} SET default_transaction_read_only = on
    """)
    comment = Literal(_READER_COMMENT)
    session.execute(statements.format(role=Identifier(name), comment=comment))


def _set_password(session: psycopg.Connection[Any], name: str) -> str:
    """Sends only the password's hash, since the server may log statements."""
    password = secrets.token_hex(20)
    hashed = session.pgconn.encrypt_password(
        password.encode(), name.encode(), b"scram-sha-256"
    ).decode()
    session.execute(
        SQL("ALTER ROLE {} PASSWORD {}").format(Identifier(name), Literal(hashed))
    )
    return password


def grant_reading(connection: Connection, name: str) -> None:
    """Lets the login read today's views, and those that later revisions add."""
    session = driver(connection)
    owner = connection.scalar(text(f"SELECT pg_get_userbyid({_OWNER})"))
    statements = SQL("""
        GRANT CONNECT ON DATABASE {database} TO {role};
        GRANT USAGE ON SCHEMA wavecast TO {role};
        GRANT SELECT ON ALL TABLES IN SCHEMA wavecast TO {role};
        ALTER DEFAULT PRIVILEGES FOR ROLE {owner} IN SCHEMA wavecast
            GRANT SELECT ON TABLES TO {role}
    """)
    names = {"database": session.info.dbname, "role": name, "owner": owner}
    session.execute(
        statements.format(**{key: Identifier(value) for key, value in names.items()})
    )


def withdraw_public_rights(connection: Connection) -> None:
    """Takes away the rights that PostgreSQL gives to every login by default.

    Those are to create temporary tables and to connect to the built-in databases. Call
    it only for the embedded server: another server is not ours to change.
    """
    session = driver(connection)
    statement = SQL("REVOKE ALL ON DATABASE {}, postgres, template1 FROM PUBLIC")
    session.execute(statement.format(Identifier(session.info.dbname)))
