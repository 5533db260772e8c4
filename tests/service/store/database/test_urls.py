from urllib.parse import urlsplit

import pytest

from service.errors import FailedError, RefusedError
from service.store.database.connection import Location, engine_for, open_database
from service.store.database.urls import address_for, parse_url, without_password


@pytest.mark.parametrize("scheme", ["postgres", "postgresql", "postgresql+psycopg"])
def test_every_usual_scheme_is_read(scheme):
    assert (
        without_password(f"{scheme}://me:s%40cret@db:5433/prices?sslmode=require")
        == "postgresql://me@db:5433/prices?sslmode=require"
    )


@pytest.mark.parametrize(
    "url",
    [
        "mysql://me:hunter2@db/x",
        "postgresql://me:a@hunter2@db/x",
        "postgresql://me:hunter2/a@db/x",
        "postgres://me:hunter2%zz@db",
    ],
)
def test_an_unreadable_url_is_refused_without_quoting_its_password(url):
    with pytest.raises(RefusedError) as refusal:
        engine_for(url)
    assert "hunter2" not in str(refusal.value)


def test_a_failed_connection_is_explained_without_the_password(empty_database_url):
    url = empty_database_url.replace("wavecast_test_", "absent_")
    with (
        pytest.raises(FailedError, match="absent_") as failure,
        open_database(Location(database_url=url)),
    ):
        pass
    assert url.partition("@")[0].rpartition(":")[2] + "@" not in str(failure.value)


@pytest.mark.parametrize(
    ("url", "public_host", "shown"),
    [
        ("me:pw@postgres:5432/x", "127.0.0.1:5433", "me@127.0.0.1:5433/x"),
        ("me@a:1/x?hostaddr=10.0.0.1", "[fd00::1]", "me@[fd00::1]:1/x"),
        ("m%40e@[::1]:1,b:2/a%2Fb?password=pw", None, "m%40e@[::1]:1,b:2/a%2Fb"),
        ("/x?host=/run/pg&sslkey=k&sslpassword=pw", None, "%2Frun%2Fpg/x"),
    ],
)
def test_a_printed_address_names_the_same_server_or_its_public_host(
    url, public_host, shown
):
    assert without_password(f"postgres://{url}", public_host) == f"postgresql://{shown}"


def test_a_public_host_that_is_an_address_is_refused():
    with pytest.raises(RefusedError, match="host or host:port"):
        without_password("postgres://db/x", "postgres://me@db")


def test_a_readers_address_keeps_how_the_server_is_reached_and_none_of_our_identity(
    server_url, monkeypatch
):
    monkeypatch.setenv("PGSSLROOTCERT", "/etc/our ca.pem")
    at = urlsplit(server_url)
    options = f"-c%20role%3D{at.username}%20-c%20a.b%3Dc%20--search_path%3Dmine"
    url = at._replace(query=f"sslmode=disable&sslkey=ours&options={options}").geturl()
    engine = engine_for(url)
    with engine.connect() as connection:
        address = address_for(connection, "b@i", url, None)
    engine.dispose()
    assert parse_url(address) == {
        "user": "b@i",
        "host": at.hostname,
        "port": str(at.port or 5432),
        "dbname": at.path[1:],
        "sslmode": "disable",
        "sslrootcert": "/etc/our ca.pem",
        "options": "-c a.b=c",
    }
