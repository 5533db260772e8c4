"""A query on the user's own database, through SQLAlchemy."""

import math
import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import SecretStr

from service.errors import FailedError
from service.sources.network.credentials import Secrets
from service.sources.options import Name
from service.sources.providers.base import Context, Fetched
from service.sources.providers.remote import RemoteSource, digest

if TYPE_CHECKING:
    from sqlalchemy import URL, Connection

_BATCH_ROWS = 50_000
_SQLITE_STEPS_PER_CHECK = 100_000


class SqlSource(RemoteSource):
    """`${NAME}` in the address stands for that environment variable.

    The query's transaction is never committed.
    """

    type: Literal["sql"]
    url: SecretStr
    query: Name

    def describe(self) -> str:
        return f"SQL query {digest(self.query)[:6]}"

    def load(self, context: Context, secrets: Secrets) -> Fetched:
        from sqlalchemy import NullPool, create_engine
        from sqlalchemy.exc import DBAPIError, SQLAlchemyError

        from service.sources.files import read_grid
        from service.sources.tables.cells.grid import Grid

        url = self._address(context.base, secrets)
        arguments = (
            {"connect_timeout": math.ceil(self.timeout)}
            if url.get_backend_name() == "postgresql"
            else {}
        )
        try:
            engine = create_engine(url, poolclass=NullPool, connect_args=arguments)
            with engine.connect() as connection:
                self._restrict(connection)
                rows = self._rows(connection)
        except ImportError as error:
            raise FailedError(
                f"The driver for {url.drivername} is not installed ({error})."
            ) from None
        except SQLAlchemyError as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            raise FailedError(
                f"The query failed: {' '.join(str(cause).split())}"
            ) from None
        grid = Grid.from_rows(rows, first_row=0)
        return Fetched(partial(read_grid, grid, self.label, self))

    def _address(self, base: Path, secrets: Secrets) -> "URL":
        from sqlalchemy import make_url
        from sqlalchemy.exc import ArgumentError

        try:
            url = make_url(secrets.expand_address(self.url.get_secret_value()))
        except (ArgumentError, ValueError):
            raise FailedError(
                "`url` is not a database address such as "
                "postgresql://user@host/database."
            ) from None
        # The driver would take the rest of the password for a host, and print it.
        if "@" in (url.host or ""):
            raise FailedError("In `url`, write an @ of the password as %40.")
        for secret in (url.password, url.query.get("password")):
            secrets.keep(str(secret or ""))
        if url.drivername in ("postgres", "postgresql"):
            return url.set(drivername="postgresql+psycopg")
        if url.get_backend_name() == "sqlite":
            path = base / (url.database or "")
            if not path.is_file():  # connecting would create it
                raise FailedError(f"There is no database at {path}.")
            return url.set(database=str(path))
        return url

    def _restrict(self, connection: "Connection") -> None:
        """Makes the connection read-only and time-limited, if the database allows."""
        if connection.dialect.name == "postgresql":
            connection.exec_driver_sql("SET TRANSACTION READ ONLY")
            connection.exec_driver_sql(
                f"SET LOCAL statement_timeout = {math.ceil(self.timeout * 1000)}"
            )
        elif connection.dialect.name == "sqlite":
            connection.exec_driver_sql("PRAGMA query_only = ON")
            deadline = time.monotonic() + self.timeout
            connection.connection.set_progress_handler(
                lambda: time.monotonic() > deadline, _SQLITE_STEPS_PER_CHECK
            )

    def _rows(self, connection: "Connection") -> list[tuple[object, ...]]:
        from service.sources.limits import check_shape

        # Without parameters, a % or a : in the query is left alone.
        streaming = connection.execution_options(
            no_parameters=True, stream_results=True
        )
        result = streaming.exec_driver_sql(self.query)
        rows: list[tuple[object, ...]] = [tuple(result.keys())]
        for batch in result.partitions(_BATCH_ROWS):
            rows += map(tuple, batch)
            check_shape(len(rows), len(rows[0]))
        return rows
