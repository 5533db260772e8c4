import pytest

from service.errors import RefusedError
from service.store.admin.queries import read_only_query
from service.store.database.connection import Location, open_database
from tests.views import query

WRITE = "DELETE FROM wavecast_internal.alembic_version"


def test_a_query_reads_the_views_and_cannot_write(empty_database_url):
    with open_database(Location(database_url=empty_database_url)) as engine:
        assert read_only_query(
            engine, "select count(*) as n, '5% :x' as t from series;"
        ) == (
            ["n", "t"],
            [(0, "5% :x")],
        )
        assert read_only_query(engine, "show transaction_read_only")[1] == [("on",)]
        for attempt in (
            WRITE,
            f"SELECT 1; COMMIT; {WRITE}",
            f"SHOW jit; COMMIT; {WRITE}; COMMIT",
            f"WITH gone AS ({WRITE} RETURNING 1) SELECT * FROM gone",
            f"EXPLAIN ANALYZE {WRITE}",
            f"/* */ {WRITE}",
            "SELECT 1 INTO copied",
            "SELECT pg_reload_conf()",
            "SELECT set_config('transaction_read_only', 'off', true)",
        ):
            with pytest.raises(RefusedError):
                read_only_query(engine, attempt)
    assert query(empty_database_url, "SELECT 1 FROM wavecast_internal.alembic_version")
