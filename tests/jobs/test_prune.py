from service.store.database.connection import Location, open_database
from service.store.operations.retention import vacuum_if_neglected
from tests import views
from tests.conftest import administer
from tests.processes import eventually
from tests.series import PINNED, monthly, walk


def test_by_default_only_old_job_runs_go(service):
    service.load("tin", monthly(walk(5)))
    service.run()
    service.load("tin", monthly(walk(5) * 1.01))
    for statement in (
        "job_runs SET started_at = now() - CASE job WHEN 'ingest' THEN interval '89 d' "
        "ELSE interval '91 d' END",
        "prices SET known_until = known_until - interval '20 years'",
        "issues SET issued_at = issued_at - interval '20 years'",
    ):
        administer(service.url, f"UPDATE wavecast_internal.{statement}")
    service.run()
    assert service.query(
        "SELECT DISTINCT job FROM job_runs WHERE started_at < now() - interval '1 d'"
    ) == [("ingest",)]
    assert len(service.query("SELECT * FROM price_revisions")) == 10
    assert len(service.query("SELECT DISTINCT issue FROM forecasts")) == 2

    prices = service.view("prices")
    service.configure(retention={"revisions_days": 365})
    service.run()
    assert len(service.query("SELECT * FROM price_revisions")) == 5
    assert service.view("prices") == prices


def test_a_retention_deletes_old_forecasts_and_changes_no_new_result(deploy):
    timeline, keeping, pruning = monthly(walk(70)), deploy(), deploy()
    keeping.configure(PINNED)
    pruning.configure(PINNED, retention={"forecasts_days": 1})
    for one in (keeping, pruning):
        for count in (5, 68, 69, 70):
            one.load("tin", timeline, slice(count))
            one.run()
    first = timeline.periods[
        -49
    ].item()  # The 48 origins that the monitor reads, and the newest.
    for view in ("forecasts", "forecast_errors", "origin_errors", "rolling_accuracy"):
        assert pruning.query(f"SELECT min(origin) FROM {view}") == [(first,)]
    assert len(pruning.query("SELECT * FROM prices")) == 70
    whole, pruned = (one.snapshot(views.TIMING) for one in (keeping, pruning))
    assert all(
        set(map(tuple, pruned[view])) <= set(map(tuple, whole[view])) for view in whole
    )
    assert pruned["latest_forecasts"] == whole["latest_forecasts"]


def test_a_server_that_never_runs_long_enough_for_autovacuum_is_vacuumed_all_the_same(
    tmp_path,
):
    with open_database(Location(database_url=None, home=tmp_path)) as engine:

        def is_vacuumed():
            vacuum_if_neglected(engine)
            with engine.connect() as connection:
                counts = (
                    "SELECT relname FROM pg_stat_user_tables WHERE vacuum_count > 0"
                )
                return connection.exec_driver_sql(counts).all()

        with engine.begin() as connection:
            connection.exec_driver_sql(
                "INSERT INTO sources SELECT n, '' FROM generate_series(1, 5000) AS n"
            )
            connection.exec_driver_sql("SELECT pg_stat_force_next_flush()")
        assert eventually(is_vacuumed) == [("sources",)]
