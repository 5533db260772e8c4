"""Alembic's entry point.

wavecast passes in its own connection. The `alembic` command passes none, and then acts
on the database that wavecast would use.
"""

from alembic import context
from alembic.util import CommandError
from sqlalchemy import Connection, text

from service.errors import FailedError, RefusedError
from service.store.database import locks, schema
from service.store.database.connection import Location, open_database
from service.store.database.tables import SCHEMA, metadata


def run(connection: Connection) -> None:
    locks.wait_for(connection, locks.Lock.SCHEMA)
    # IF NOT EXISTS would demand the right to create schemas even if this one exists.
    exists = text("SELECT 1 FROM pg_namespace WHERE nspname = :name")
    if not connection.scalar(exists, {"name": SCHEMA}):
        connection.execute(text(f"CREATE SCHEMA {SCHEMA}"))
    # `alembic check` and `--autogenerate` misread the tables of the default schema.
    connection.execute(text("SET LOCAL search_path = public"))
    connection.dialect.default_schema_name = "public"
    context.configure(
        connection=connection,
        target_metadata=metadata,
        version_table_schema=SCHEMA,
        include_schemas=True,
        include_name=lambda name, kind, _: kind != "schema" or name == SCHEMA,
    )
    if "destination_rev" not in context.get_context().opts:
        context.run_migrations()  # A command that only looks, such as `current`.
        return
    with schema.migrating(connection):
        connection.execute(text(f"SET LOCAL search_path = {SCHEMA}"))
        context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    try:
        with (
            open_database(Location(), check_schema=False) as engine,
            engine.begin() as connection,
        ):
            run(connection)
    except (RefusedError, FailedError) as error:
        raise CommandError(str(error)) from None
