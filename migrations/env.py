"""Runs migrations on the connection that wavecast hands over, or for `alembic` on wavecast's database."""

from alembic import context
from alembic.util import CommandError
from sqlalchemy import Connection, text

from service.errors import FailedError, RefusedError
from service.store.database import locks
from service.store.database.connection import Location, open_database
from service.store.database.tables import SCHEMA, metadata


def migrate(connection: Connection) -> None:
    locks.wait_for(connection, locks.Lock.SCHEMA)
    if not connection.scalar(
        text("SELECT 1 FROM pg_namespace WHERE nspname = :name"), {"name": SCHEMA}
    ):
        connection.execute(text(f"CREATE SCHEMA {SCHEMA}"))
    # Alembic compares a schema with the tables correctly only when it is not the default one.
    connection.execute(text("SET LOCAL search_path = public"))
    connection.dialect.default_schema_name = "public"
    context.configure(
        connection=connection,
        target_metadata=metadata,
        version_table_schema=SCHEMA,
        include_schemas=True,
        include_name=lambda name, kind, _: kind != "schema" or name == SCHEMA,
    )
    context.run_migrations()


if handed_over := context.config.attributes.get("connection"):
    migrate(handed_over)
else:
    try:
        with (
            open_database(Location(), check_schema=False) as engine,
            engine.begin() as own,
        ):
            migrate(own)
    except (RefusedError, FailedError) as error:
        raise CommandError(str(error)) from None
