"""Finds the database, connects to it, and puts its failures into words."""

import logging
import os
import re
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote, unquote

import platformdirs
import psycopg
from psycopg.conninfo import conninfo_to_dict
from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict
from sqlalchemy import Connection, Engine, create_engine
from sqlalchemy.exc import DBAPIError

from service.errors import FailedError, RefusedError
from service.store.database import schema
from service.store.database.bulk import driver
from service.store.database.tables import SCHEMA
from service.store.embedded import EmbeddedServer

log = logging.getLogger(__name__)

_OLDEST_SERVER = 15
_URL = re.compile(r"postgres(?:ql)?(?:\+psycopg2?)?://(.*)", re.DOTALL)
# Floats must come back as they went in. Compiling our many small queries would cost more than running them.
# A series' transaction is idle while a worker computes. The rest frees the locks of a client that has vanished.
_SESSION = f"""
    SET search_path = {SCHEMA}; SET extra_float_digits = 3; SET jit = off; SET DateStyle = ISO;
    SET idle_in_transaction_session_timeout = 0; SET idle_session_timeout = 0;
    SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3
"""
# Likewise we notice within a minute that the server's machine has vanished. The URL may say otherwise.
_LIBPQ_DEFAULTS = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
    "application_name": "wavecast",
    "client_encoding": "utf8",
}


class Location(BaseSettings):
    """Where the data is: WAVECAST_DATABASE_URL, or else the embedded server in WAVECAST_HOME."""

    model_config = SettingsConfigDict(
        env_prefix="WAVECAST_", env_ignore_empty=True, frozen=True
    )

    database_url: SecretStr | None = None
    home: Path = Field(default_factory=lambda: platformdirs.user_data_path("wavecast"))

    @property
    def embedded(self) -> EmbeddedServer | None:
        return None if self.database_url else EmbeddedServer(self.home.expanduser())


def locate(demo: bool) -> Location:
    """The demo has an embedded server of its own, whatever database the environment names."""
    location = Location()
    return (
        Location(database_url=None, home=location.home / "demo") if demo else location
    )


@contextmanager
def open_database(location: Location, *, check_schema: bool = True) -> Iterator[Engine]:
    """An engine for the length of the block. The embedded server runs for at least that long."""
    with ExitStack() as stack:
        if location.database_url:
            engine = engine_for(location.database_url.get_secret_value())
        else:
            engine = stack.enter_context(
                _embedded_engine(EmbeddedServer(location.home))
            )
        stack.callback(engine.dispose)
        try:
            if check_schema:
                schema.ensure_current(engine)
            yield engine
        except (DBAPIError, psycopg.Error) as error:
            raise FailedError(explain(error)) from error


@contextmanager
def _embedded_engine(server: EmbeddedServer) -> Iterator[Engine]:
    """Whoever finds the server dead restarts it, but not after the block: nobody would stop it again."""
    reviving, is_open = threading.Lock(), True

    def revive() -> str:
        with reviving:
            if is_open and not server.is_running():
                log.warning(
                    "The embedded database has stopped, and is being restarted."
                )
            return server.ensure_running() if is_open else url

    with server.use() as url:
        try:
            yield engine_for(url, revive)
        finally:
            with reviving:
                is_open = False


def engine_for(url: str, revive: Callable[[], str] | None = None) -> Engine:
    """`revive` is called when no connection can be made. It returns the URL to use from then on."""
    parameters = _parameters(url)

    def connect() -> psycopg.Connection[Any]:
        try:
            connection = psycopg.connect(**parameters)
        except psycopg.OperationalError:
            if revive is None:
                raise
            parameters.update(_parameters(revive()))
            connection = psycopg.connect(**parameters)
        if (major := connection.info.server_version // 10000) < _OLDEST_SERVER:
            connection.close()
            raise RefusedError(
                f"The server is PostgreSQL {major}; wavecast needs {_OLDEST_SERVER} or later."
            )
        connection.execute(_SESSION)
        connection.commit()
        return connection

    return create_engine(
        "postgresql+psycopg://",
        creator=connect,
        isolation_level="READ COMMITTED",
        pool_pre_ping=True,
        max_overflow=-1,
        hide_parameters=True,
    )


class CancellableConnection:
    """Lets another thread end a connection's work at once, even if the server no longer answers."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._session = connection, driver(connection)
        self._socket = socket.socket(fileno=os.dup(self._session.fileno()))

    @property
    def is_broken(self) -> bool:
        return self._session.closed

    def cut(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()
        if self.is_broken:  # SQLAlchemy does not see the failures of statements sent straight to the driver.
            self._connection.invalidate()


def _parameters(url: str) -> dict[str, Any]:
    """libpq reads the URL, so that all its options work. Its complaints may quote the password, so go unsaid."""
    match = _URL.fullmatch(url.strip())
    try:
        given = conninfo_to_dict(f"postgresql://{match[1]}") if match else None
    except psycopg.Error:
        given = None
    # An unescaped @ or / in the password would put the rest of it in the host or database name.
    if (
        given is None
        or match is None
        or "@"
        in match[1].partition("?")[0].partition("/")[2] + str(given.get("host", ""))
        or not re.fullmatch(r"[\d,]*", str(given.get("port", "")))
    ):
        raise RefusedError(
            "WAVECAST_DATABASE_URL cannot be read. Write it as postgresql://user:password@host:5432/database, "
            "with any @, /, ? or % in the password escaped as %40, %2F, %3F or %25."
        )
    return _LIBPQ_DEFAULTS | given


def without_password(url: str) -> str:
    """The address, safe to print."""
    parameters = _parameters(url)
    user = f"{parameters['user']}@" if "user" in parameters else ""
    port = f":{parameters['port']}" if "port" in parameters else ""
    return unquote(
        f"postgresql://{user}{parameters.get('host', '')}{port}/{parameters.get('dbname', '')}"
    )


def address_for(connection: Connection, user: str, password: str | None) -> str:
    """The URL at which another login reaches this connection's database."""
    info = driver(connection).info
    login = quote(user, safe="") + (f":{password}" if password else "")
    host = f"[{info.host}]" if ":" in info.host else quote(info.host, safe="")
    mode = info.get_parameters().get("sslmode")
    options = f"?sslmode={mode}" if mode and mode != "prefer" else ""
    return f"postgresql://{login}@{host}:{info.port}/{quote(info.dbname, safe='')}{options}"


def answers(engine: Engine) -> bool:
    try:
        with engine.connect() as connection:
            return bool(connection.exec_driver_sql("SELECT true").scalar())
    except Exception:  # The driver's failure, or the embedded server's to restart.
        return False


def is_outage(error: BaseException) -> bool:
    """True if the connection was lost or refused, as opposed to a statement."""
    cause = error.orig if isinstance(error, DBAPIError) else error
    return isinstance(cause, psycopg.OperationalError) and (
        cause.sqlstate or "08"
    ).startswith(("08", "57P"))


def explain(error: BaseException) -> str:
    """One line for any failure, without the SQL or its parameters."""
    cause = error.orig if isinstance(error, DBAPIError) and error.orig else error
    if isinstance(cause, psycopg.Error):
        said = cause.diag.message_primary or str(cause).strip().partition("\n")[0]
        if isinstance(cause, psycopg.OperationalError) and cause.sqlstate is None:
            return f"The database cannot be reached: {said}"
        return f"The database answered: {said}"
    said = (
        str(cause)
        if isinstance(cause, RefusedError | FailedError)
        else f"{type(cause).__name__}: {cause}"
    )
    # The line is stored, and PostgreSQL's text holds neither NUL nor half a surrogate pair.
    return said.replace("\0", "\\0").encode(errors="backslashreplace").decode()
