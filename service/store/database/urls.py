"""Reads and writes database URLs."""

import re
from typing import Any
from urllib.parse import quote, unquote

import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import Connection

from service.errors import RefusedError
from service.store.database.bulk import driver

_URL = re.compile(r"postgres(?:ql)?(?:\+psycopg2?)?://(.*)", re.DOTALL)
_UNREADABLE = (
    "WAVECAST_DATABASE_URL cannot be read. Write it as "
    "postgresql://user:password@host:5432/database, "
    "with any @, /, ? or % in the password escaped as %40, %2F, %3F or %25."
)


def parse_url(url: str) -> dict[str, Any]:
    """The connection parameters. libpq does the parsing, so all its options work."""
    match = _URL.fullmatch(url.strip())
    if match is None:
        raise RefusedError(_UNREADABLE)
    try:
        parameters = conninfo_to_dict(f"postgresql://{match[1]}")
    except psycopg.Error:
        # libpq's own message may quote the password.
        raise RefusedError(_UNREADABLE) from None
    # After an unescaped @ or / in the password, the rest of the password is taken for
    # the host, the port or the database's name. Error messages would then show it.
    path = match[1].partition("?")[0].partition("/")[2]
    host, port = str(parameters.get("host", "")), str(parameters.get("port", ""))
    if "@" in path or "@" in host or not re.fullmatch(r"[\d,]*", port):
        raise RefusedError(_UNREADABLE)
    return parameters


def without_password(url: str) -> str:
    """The address, safe to print."""
    parameters = parse_url(url)
    user = f"{parameters['user']}@" if "user" in parameters else ""
    port = f":{parameters['port']}" if "port" in parameters else ""
    host, database = parameters.get("host", ""), parameters.get("dbname", "")
    return unquote(f"postgresql://{user}{host}{port}/{database}")


def address_for(connection: Connection, user: str, password: str | None) -> str:
    """The URL at which another login reaches this connection's database."""
    info = driver(connection).info
    login = quote(user, safe="") + (f":{password}" if password else "")
    host = f"[{info.host}]" if ":" in info.host else quote(info.host, safe="")
    database = quote(info.dbname, safe="")
    mode = info.get_parameters().get("sslmode")
    options = f"?sslmode={mode}" if mode and mode != "prefer" else ""
    return f"postgresql://{login}@{host}:{info.port}/{database}{options}"
