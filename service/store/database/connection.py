"""Finds the database and opens it."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import platformdirs
import psycopg
from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict
from sqlalchemy import Engine, create_engine
from sqlalchemy.exc import DBAPIError

from service.errors import FailedError, RefusedError
from service.store.database import schema
from service.store.database.errors import explain
from service.store.database.recovery import RecoveryWait, without_waiting
from service.store.database.tables import SCHEMA
from service.store.database.urls import parse_url
from service.store.embedded import EmbeddedServer

log = logging.getLogger(__name__)

_OLDEST_SERVER = 15
_FIRST_WITH_TRANSACTION_TIMEOUT = 17
_SESSION_SETTINGS = {
    "search_path": SCHEMA,
    "DateStyle": "ISO",
    # Floats are read back exactly as they were written.
    "extra_float_digits": 3,
    # Our queries are small: compiling one would cost more than running it.
    "jit": "off",
    # A series' transaction sits idle for as long as a worker computes.
    "idle_in_transaction_session_timeout": 0,
    "idle_session_timeout": 0,
    # Managed servers set these for short queries. Jobs wait for one another's locks,
    # and a load or a restore is one long statement. pg_dump lifts them too.
    "statement_timeout": 0,
    "lock_timeout": 0,
    # If our machine vanishes, the server frees our locks within a minute.
    "tcp_keepalives_idle": 30,
    "tcp_keepalives_interval": 10,
    "tcp_keepalives_count": 3,
}
_LIBPQ_DEFAULTS: dict[str, Any] = {
    "application_name": "wavecast",
    "client_encoding": "utf8",
    "connect_timeout": 10,
    # If the server's machine vanishes, we notice within a minute.
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
}
"""Options in the URL override these."""


class Location(BaseSettings):
    """WAVECAST_DATABASE_URL, or else the embedded server in WAVECAST_HOME."""

    model_config = SettingsConfigDict(
        env_prefix="WAVECAST_", env_ignore_empty=True, frozen=True
    )

    database_url: SecretStr | None = None
    database_public_host: str | None = None
    """Where other programs reach that server, if not where we do."""
    home: Path = Field(default_factory=lambda: platformdirs.user_data_path("wavecast"))

    @property
    def embedded(self) -> EmbeddedServer | None:
        return None if self.database_url else EmbeddedServer(self.home.expanduser())


def locate(demo: bool) -> Location:
    """The demo has its own embedded server, whatever database the environment names."""
    location = Location()
    if demo:
        return Location(
            database_url=None, database_public_host=None, home=location.home / "demo"
        )
    return location


@contextmanager
def open_database(location: Location, *, check_schema: bool = True) -> Iterator[Engine]:
    """Yields an engine. An embedded server runs at least until the block ends."""
    with ExitStack() as stack:
        if location.database_url:
            engine = engine_for(location.database_url.get_secret_value())
        else:
            server = EmbeddedServer(location.home)
            engine = stack.enter_context(_embedded_engine(server))
        stack.callback(engine.dispose)
        try:
            if check_schema:
                schema.ensure_current(engine)
            yield engine
        except (DBAPIError, psycopg.Error) as error:
            raise FailedError(explain(error)) from error


@contextmanager
def _embedded_engine(server: EmbeddedServer) -> Iterator[Engine]:
    """An engine that restarts the server if it dies during the block.

    A thread that connects after the block must not restart it, because nothing would
    stop it again.
    """
    restarting = threading.Lock()
    is_open = True

    def restart() -> str:
        with restarting:
            if not is_open:
                return url
            if not server.is_running():
                log.warning(
                    "The embedded database has stopped, and is being restarted."
                )
            return server.ensure_running()

    with server.use() as url:
        try:
            yield engine_for(url, restart)
        finally:
            with restarting:
                is_open = False


def engine_for(url: str, restart: Callable[[], str] | None = None) -> Engine:
    """If connecting fails, `restart` is called. It returns the URL to use next."""
    parameters = _LIBPQ_DEFAULTS | parse_url(url)
    recovery = RecoveryWait(parameters)

    def connect() -> psycopg.Connection[Any]:
        try:
            connection = psycopg.connect(**parameters)
        except psycopg.OperationalError:
            if restart is None:
                raise
            parameters.update(parse_url(restart()))
            connection = psycopg.connect(**parameters)
        _set_up_session(connection)
        return connection

    return create_engine(
        "postgresql+psycopg://",
        creator=lambda: recovery.connect(connect),
        isolation_level="READ COMMITTED",
        pool_pre_ping=True,
        max_overflow=-1,
        hide_parameters=True,
    )


def _set_up_session(connection: psycopg.Connection[Any]) -> None:
    major_version = connection.info.server_version // 10000
    if major_version < _OLDEST_SERVER:
        connection.close()
        raise RefusedError(
            f"The server is PostgreSQL {major_version}; "
            f"wavecast needs {_OLDEST_SERVER} or later."
        )
    settings = [f"SET {name} = {value}" for name, value in _SESSION_SETTINGS.items()]
    if major_version >= _FIRST_WITH_TRANSACTION_TIMEOUT:
        settings.append("SET transaction_timeout = 0")
    connection.execute("; ".join(settings))
    connection.commit()


def answers(engine: Engine) -> bool:
    """True if the database can be reached and runs a query."""
    try:
        with without_waiting(), engine.connect() as connection:
            return bool(connection.exec_driver_sql("SELECT true").scalar())
    except Exception:  # From the driver, or from a failed restart of the server.
        return False
