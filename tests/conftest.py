"""What every test can rely on: a real PostgreSQL, and an environment that is not the user's."""

import os
import time
import uuid
from contextlib import contextmanager
from urllib.parse import quote, urlsplit

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.deployment"]

# Set on import, so that numpy and every subprocess see them.
for name in [name for name in os.environ if name.upper().startswith("WAVECAST_")]:
    if not name.startswith("WAVECAST_TEST_"):
        del os.environ[name]
for name in (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
):
    os.environ[name] = "1"
# A zone with clock changes, in which code that confuses local time with UTC fails.
os.environ["TZ"] = "America/New_York"
time.tzset()

settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")


@pytest.fixture(scope="session", autouse=True)
def _home_of_the_tests(tmp_path_factory):
    """A test that names no home of its own still cannot reach the user's."""
    os.environ["WAVECAST_HOME"] = str(tmp_path_factory.mktemp("home"))


@pytest.fixture(scope="session")
def server_url(tmp_path_factory):
    """The server named by WAVECAST_TEST_DATABASE_URL, or an embedded one for this test process."""
    if url := os.environ.get("WAVECAST_TEST_DATABASE_URL"):
        yield url
        return
    from service.store.embedded import EmbeddedServer

    with EmbeddedServer(tmp_path_factory.mktemp("server")).use() as url:
        # The data is thrown away, so nothing need wait for the disk.
        administer(url, "ALTER SYSTEM SET fsync = off")
        administer(url, "SELECT pg_reload_conf()")
        yield url


@contextmanager
def new_database(server_url):
    """Yields the URL of an empty database, and drops it afterwards."""
    name = f"wavecast_test_{uuid.uuid4().hex}"
    administer(server_url, f"CREATE DATABASE {name} TEMPLATE template0 ENCODING 'UTF8'")
    server = urlsplit(server_url)
    try:
        yield f"{server.scheme}://{server.netloc}/{name}?{server.query}".removesuffix(
            "?"
        )
    finally:
        administer(server_url, f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")


@pytest.fixture
def empty_database_url(server_url):
    with new_database(server_url) as url:
        yield url


def administer(url, statement):
    import psycopg

    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(statement)


def as_login(url, name, password):
    parts = urlsplit(url)
    return parts._replace(
        netloc=f"{quote(name, safe='')}:{password}@{parts.netloc.rpartition('@')[2]}"
    ).geturl()


@pytest.fixture
def login_prefix(empty_database_url):
    """Logins belong to the whole server. Every one whose name starts with this is dropped afterwards."""
    import psycopg
    from psycopg.sql import SQL, Identifier

    prefix = f"test_{uuid.uuid4().hex[:12]}"
    yield prefix
    with psycopg.connect(empty_database_url, autocommit=True) as connection:
        query = "SELECT rolname FROM pg_roles WHERE starts_with(rolname, %s) ORDER BY oid DESC"
        for (name,) in connection.execute(query, [prefix]).fetchall():
            drop = SQL(
                "REASSIGN OWNED BY {0} TO CURRENT_USER; DROP OWNED BY {0}; DROP ROLE {0}"
            )
            connection.execute(drop.format(Identifier(name)))


@pytest.fixture
def owner_url(empty_database_url, login_prefix):
    """An empty database, as an ordinary login that owns it and has no other right."""
    database = urlsplit(empty_database_url).path[1:]
    administer(
        empty_database_url,
        f"CREATE ROLE {login_prefix} LOGIN PASSWORD 'planted-db-password'",
    )
    administer(empty_database_url, f"ALTER DATABASE {database} OWNER TO {login_prefix}")
    return as_login(empty_database_url, login_prefix, "planted-db-password")
