"""Keeps the database's schema at the revision that this program expects."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.resources import files

from sqlalchemy import Connection, Engine, text

from service.errors import RefusedError
from service.store.database import locks
from service.store.database.blockers import naming_blockers
from service.store.database.tables import SCHEMA
from service.store.database.user_objects import keeping_user_objects

REVISIONS = ("0001", "0002")
"""Oldest first. With this list, a command checks the schema without loading Alembic."""

OnProgress = Callable[[int, int], None]
"""It is told how many series are migrated, and how many there are."""

_VERSION_TABLE = f"""
    pg_tables WHERE schemaname = '{SCHEMA}' AND tablename = 'alembic_version'
"""


def ensure_current(engine: Engine) -> None:
    """Sets up an empty database. Refuses a schema that is older or newer than ours."""
    with engine.connect() as connection:
        revision = current_revision(connection)
    if revision is None:
        upgrade(engine)
    elif revision != REVISIONS[-1]:
        raise RefusedError(
            f"The database's schema ({revision}) is older than this wavecast's "
            f"({REVISIONS[-1]}). Back it up, then run: wavecast db upgrade"
        )


def upgrade(engine: Engine, on_progress: OnProgress | None = None) -> str | None:
    """Applies the missing revisions, all or none. Returns the one it started from."""
    with engine.begin() as connection:
        locks.wait_for(connection, locks.Lock.SCHEMA)
        before = current_revision(connection)
        if before != REVISIONS[-1]:
            with naming_blockers(connection):
                migrate(connection, REVISIONS[-1], on_progress)
    return before


def migrate(
    connection: Connection, target: str, on_progress: OnProgress | None = None
) -> None:
    """Upgrades or downgrades to the revision `target`, in the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection, "on_progress": on_progress})
    folder = str(files("migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    if current_revision(connection) in REVISIONS[REVISIONS.index(target) + 1 :]:
        command.downgrade(config, target)
    else:
        command.upgrade(config, target)


@contextmanager
def migrating(connection: Connection) -> Iterator[None]:
    """Surrounds every run of revisions. Several runs may share one such block."""
    # If an administrator migrates, new tables and views must still belong to wavecast's
    # login. Readers are granted only the new views that this login creates.
    become_owner = f"""
        SELECT set_config('role', tableowner, true) FROM {_VERSION_TABLE}
            AND tableowner <> current_user AND pg_has_role(tableowner, 'MEMBER')
    """
    connection.execute(text(become_owner))
    with keeping_user_objects(connection):
        yield


def current_revision(connection: Connection) -> str | None:
    """None for a database that has not been set up."""
    # Another process may have set the database up while we waited for the lock. A query
    # of pg_tables sees that, where to_regclass could answer from a stale cache.
    if not connection.scalar(text(f"SELECT 1 FROM {_VERSION_TABLE}")):
        return None
    revision: str | None = connection.scalar(
        text(f"SELECT version_num FROM {SCHEMA}.alembic_version")
    )
    if revision is not None and revision not in REVISIONS:
        raise RefusedError(
            f"The database's schema ({revision}) is newer than this wavecast's "
            f"({REVISIONS[-1]}). Install the newer wavecast; nothing was changed."
        )
    return revision
