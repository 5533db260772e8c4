"""Keeps the program and the database's schema in step."""

from importlib.resources import files

from sqlalchemy import Connection, Engine, text

from service.errors import RefusedError
from service.store.database import locks
from service.store.database.tables import SCHEMA

REVISIONS = ("0001",)
"""Every migration, oldest first. Listed so that a command need not load Alembic to check the schema."""


def ensure_current(engine: Engine) -> None:
    """Sets up an empty database; refuses one whose schema is older or newer than this program's."""
    with engine.connect() as connection:
        revision = current_revision(connection)
    if revision is None:
        upgrade(engine)
    elif revision != REVISIONS[-1]:
        raise RefusedError(
            f"The database's schema ({revision}) is older than this wavecast's ({REVISIONS[-1]}). "
            "Back it up, then run: wavecast db upgrade"
        )


def upgrade(engine: Engine) -> str | None:
    """Applies the missing migrations, all or none. Returns the revision it started from."""
    with engine.begin() as connection:
        locks.wait_for(connection, locks.Lock.SCHEMA)
        before = current_revision(connection)
        migrate(connection, REVISIONS[-1])
    return before


def migrate(connection: Connection, target: str) -> None:
    """Takes the schema up or down to the revision `target`, in the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option(
        "script_location", str(files("migrations")).replace("%", "%%")
    )
    present = current_revision(connection)
    is_ahead = present is not None and REVISIONS.index(present) > REVISIONS.index(
        target
    )
    (command.downgrade if is_ahead else command.upgrade)(config, target)


def current_revision(connection: Connection) -> str | None:
    # pg_tables is read with this statement's snapshot, so it sees a set-up that ended while we waited.
    exists = text(
        "SELECT 1 FROM pg_tables WHERE schemaname = :schema AND tablename = 'alembic_version'"
    )
    if not connection.scalar(exists, {"schema": SCHEMA}):
        return None
    revision: str | None = connection.scalar(
        text(f"SELECT version_num FROM {SCHEMA}.alembic_version")
    )
    if revision is not None and revision not in REVISIONS:
        raise RefusedError(
            f"The database's schema ({revision}) is newer than this wavecast's ({REVISIONS[-1]}). "
            "Install the newer wavecast; nothing was changed."
        )
    return revision
