"""Databases with wavecast's schema and no rows, without a migration for each test."""

from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import pytest

from service.store.database.connection import Location, open_database
from tests import views
from tests.conftest import new_database

# A row's xmin changes whenever the row does. So this changes with the schema, the
# grants, the database's settings and the planner's statistics.
_CATALOGUE = " UNION ALL ".join(
    f"SELECT count(*), sum(CAST(CAST(xmin AS text) AS bigint)) FROM {rows}"
    for rows in (
        *("pg_namespace", "pg_class", "pg_attribute", "pg_attrdef", "pg_constraint"),
        *("pg_proc", "pg_rewrite", "pg_trigger", "pg_default_acl", "pg_statistic"),
        "wavecast_internal.alembic_version",
        "pg_database WHERE datname = current_database()",
        """pg_db_role_setting WHERE setdatabase = (
            SELECT oid FROM pg_database WHERE datname = current_database())""",
    )
)
_OTHER_SESSIONS = """
    SELECT pid FROM pg_stat_activity
    WHERE datname = current_database() AND pid <> pg_backend_pid() AND (
        state <> 'idle' OR pid IN (SELECT pid FROM pg_locks))
"""
_USED_TABLES = """
    SELECT CAST(oid AS regclass) FROM pg_class
    WHERE relnamespace = CAST('wavecast_internal' AS regnamespace) AND relkind = 'r'
        AND relname <> 'alembic_version' AND pg_relation_size(oid) > 0
"""
_RESTART_SEQUENCES = "SELECT setval(seqrelid, seqstart, false) FROM pg_sequence"


class Databases:
    """Lends databases, each with its engine, and empties them for the next test.

    The engine's compiled statements and its sessions' caches are kept too. A database
    in which a test changed more than rows, or left a session at work, is dropped.
    """

    def __init__(self, server_url, template_url):
        self._server_url = server_url
        self._template = urlsplit(template_url).path[1:]
        self._idle = []

    def copy(self):
        """A context that yields the URL of a database that nobody has used."""
        return new_database(self._server_url, self._template)

    @contextmanager
    def lend(self):
        """Yields a URL and an engine."""
        url, engine, closing = self._idle.pop() if self._idle else self._open()
        with closing:
            catalogue = views.query(url, _CATALOGUE)
            yield url, engine
            is_reusable = (
                not views.query(url, _OTHER_SESSIONS)
                and views.query(url, _CATALOGUE) == catalogue
            )
            if is_reusable:
                _empty(url)
                self._idle.append((url, engine, closing.pop_all()))

    def close(self):
        for _, _, closing in self._idle:
            closing.close()

    def _open(self):
        with ExitStack() as stack:
            url = stack.enter_context(self.copy())
            stack.enter_context(views.staying_connected(url))
            engine = stack.enter_context(open_database(Location(database_url=url)))
            return url, engine, stack.pop_all()


def _empty(url):
    with views.connected(url) as connection:
        tables = [name for (name,) in connection.execute(_USED_TABLES)]
        if tables:
            connection.execute(f"TRUNCATE {', '.join(tables)} CASCADE")
        connection.execute(_RESTART_SEQUENCES)
        connection.execute("SELECT pg_stat_reset()")  # A cycle vacuums by these counts.


@pytest.fixture(scope="session")
def databases(server_url):
    with new_database(server_url) as template_url:
        with open_database(Location(database_url=template_url)):
            pass  # Opening it has migrated it.
        databases = Databases(server_url, template_url)
        yield databases
        databases.close()
