"""Gives every test a real PostgreSQL, and keeps it out of the user's environment."""

import gc
import os
import signal
import time
import uuid
from contextlib import contextmanager
from urllib.parse import quote, urlsplit

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.databases", "tests.deployment", "tests.stand_ins"]

# The environment is set on import, so that numpy and every subprocess see it.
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
# This zone is not UTC and changes its clocks, so code that mixes the two up fails.
os.environ["TZ"] = "America/New_York"
time.tzset()
# A script that starts a job with & makes it ignore SIGINT, and its children inherit
# that. They do not inherit a handler, so with one the tests can send them Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")

# As in the command. With Python's default, a tenth of the time goes on collecting.
gc.set_threshold(100_000)

_SECONDS_TO_CLEAN_UP = 45
_FOR_THROW_AWAY_DATA = ("fsync", "full_page_writes", "synchronous_commit", "autovacuum")


def pytest_collection_finish():
    """What is imported by now stays, so the garbage collector need not look at it."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_timeout_set_timer(item, settings):
    """Repeats the time limit's alarm, in case the test hangs again as it unwinds."""
    result = yield
    if settings.method == "signal":
        signal.setitimer(signal.ITIMER_REAL, settings.timeout, _SECONDS_TO_CLEAN_UP)
    return result


@pytest.fixture(scope="session", autouse=True)
def _home_of_the_tests(tmp_path_factory):
    """A test that names no home of its own still cannot reach the user's."""
    os.environ["WAVECAST_HOME"] = str(tmp_path_factory.mktemp("home"))


@pytest.fixture(scope="session")
def server_url(tmp_path_factory):
    """The server in WAVECAST_TEST_DATABASE_URL, or this test process' embedded one."""
    url = os.environ.get("WAVECAST_TEST_DATABASE_URL")
    if url:
        yield url
        return
    from service.store.embedded import EmbeddedServer

    with EmbeddedServer(tmp_path_factory.mktemp("server")).use() as url:
        for setting in _FOR_THROW_AWAY_DATA:
            administer(url, f"ALTER SYSTEM SET {setting} = off")
        administer(url, "SELECT pg_reload_conf()")
        # The same password, which every connection would otherwise hash 4,096 times.
        administer(
            url,
            "SET scram_iterations = 1; "
            f"ALTER ROLE CURRENT_USER PASSWORD '{urlsplit(url).password}'",
        )
        yield url


@contextmanager
def new_database(server_url, template="template0"):
    """Yields the URL of a new database, by default empty, and drops it afterwards."""
    name = f"wavecast_test_{uuid.uuid4().hex}"
    administer(
        server_url, f"CREATE DATABASE {name} TEMPLATE {template} ENCODING 'UTF8'"
    )
    server = urlsplit(server_url)
    options = f"?{server.query}" if server.query else ""
    try:
        yield f"{server.scheme}://{server.netloc}/{name}{options}"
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
    host = parts.netloc.rpartition("@")[2]
    return parts._replace(netloc=f"{quote(name, safe='')}:{password}@{host}").geturl()


@pytest.fixture
def login_prefix(empty_database_url):
    """A prefix for the names of a test's logins, which are dropped afterwards.

    Logins belong to the whole server, so dropping the database would leave them.
    """
    import psycopg
    from psycopg.sql import SQL, Identifier

    prefix = f"test_{uuid.uuid4().hex[:12]}"
    yield prefix
    with psycopg.connect(empty_database_url, autocommit=True) as connection:
        query = """
            SELECT rolname FROM pg_roles WHERE starts_with(rolname, %s)
            ORDER BY oid DESC
        """
        for (name,) in connection.execute(query, [prefix]).fetchall():
            drop = SQL(
                "REASSIGN OWNED BY {0} TO CURRENT_USER; "
                "DROP OWNED BY {0}; DROP ROLE {0}"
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
