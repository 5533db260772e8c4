import pytest

from service.errors import FailedError, RefusedError
from service.store.database.connection import Location, engine_for, open_database
from service.store.database.urls import without_password


@pytest.mark.parametrize("scheme", ["postgres", "postgresql", "postgresql+psycopg"])
def test_every_usual_scheme_is_read(scheme):
    assert (
        without_password(f"{scheme}://me:s%40cret@db:5433/prices?sslmode=require")
        == "postgresql://me@db:5433/prices"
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
