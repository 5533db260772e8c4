"""Reads and writes database URLs."""

import re
from itertools import cycle
from typing import Any
from urllib.parse import quote, urlencode

import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import Connection, text

from service.errors import RefusedError
from service.store.database.bulk import driver

_URL = re.compile(r"postgres(?:ql)?(?:\+psycopg2?)?://(.*)", re.DOTALL)
_UNREADABLE = (
    "WAVECAST_DATABASE_URL cannot be read. Write it as "
    "postgresql://user:password@host:5432/database, "
    "with any @, /, ? or % in the password escaped as %40, %2F, %3F or %25."
)
_SHARED_OPTIONS = (
    "hostaddr",
    "sslmode",
    "sslrootcert",
    "sslcrl",
    "sslcrldir",
    "sslsni",
    "sslnegotiation",
    "ssl_min_protocol_version",
    "channel_binding",
    "gssencmode",
    "target_session_attrs",
    "options",
)
"""How to reach and check the server. A client's own certificate and key stay out."""
_OWN_SETTING = re.compile(
    r"(?<!\S)(-c\s*|--)(role|search[_-]path)=(\\.|\S)*\s*", re.IGNORECASE
)
"""In `options`. Another login could not take the role, nor find the views."""
_HOST_AND_PORT = re.compile(r"(?:\[([\w:.%]+)\]|([\w.-]+))(?::(\d{1,5}))?")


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


def without_password(url: str, public_host: str | None = None) -> str:
    """The address, safe to print."""
    return _url_of(parse_url(url), public_host)


def address_for(
    connection: Connection,
    user: str,
    url: str | None,
    public_host: str | None,
) -> str:
    """The URL at which another login reaches this database, without a password.

    `url` is the one that the connection was made from. It may list standby servers.
    """
    info = driver(connection).info
    # These include what came from PGSSLMODE and the like.
    parameters: dict[str, Any] = info.get_parameters()
    parameters.pop("hostaddr", None)  # psycopg has looked it up, and it may change.
    parameters |= {"host": info.host, "port": info.port, "dbname": info.dbname}
    parameters |= parse_url(url) if url else {}
    parameters["options"] = _OWN_SETTING.sub("", parameters.get("options", "")).strip()
    # A pooler may route by a suffix that the server never sees, as in `login.project`.
    own = connection.scalar(text("SELECT CAST(session_user AS text)"))
    suffix = info.user.removeprefix(own) if info.user.startswith(own) else ""
    return _url_of(parameters | {"user": user + suffix}, public_host)


def _host_and_port(public_host: str) -> tuple[str, str | None]:
    match = _HOST_AND_PORT.fullmatch(public_host.strip())
    if match is None:
        raise RefusedError(
            "WAVECAST_DATABASE_PUBLIC_HOST cannot be read. "
            "Write it as host or host:port."
        )
    return match[1] or match[2], match[3]


def _url_of(parameters: dict[str, Any], public_host: str | None) -> str:
    hosts = str(parameters.get("host", "")).split(",")
    ports = str(parameters.get("port", "")).split(",")
    options = {
        name: parameters[name] for name in _SHARED_OPTIONS if parameters.get(name)
    }
    if public_host:
        host, port = _host_and_port(public_host)
        hosts, ports = [host], [port or ports[0]]
        options.pop("hostaddr", None)
    servers = ",".join(map(_server, hosts, cycle(ports)))
    login = quote(parameters.get("user", ""), safe="")
    database = quote(parameters.get("dbname", ""), safe="")
    query = f"?{urlencode(options, quote_via=quote, safe='/')}" if options else ""
    return f"postgresql://{login}{'@' if login else ''}{servers}/{database}{query}"


def _server(host: str, port: str) -> str:
    name = f"[{host}]" if ":" in host else quote(host, safe="")
    return f"{name}:{port}" if port else name
