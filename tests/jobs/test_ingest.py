import numpy as np
import pytest

from jobs.ingest import ingest_sources
from jobs.loading.load import load
from jobs.monitor import monitor
from service.errors import RefusedError
from service.sources.observations import Observations, Reading
from service.store.prices import catalogue
from tests.series import daily, monthly, months, walk, write_prices

PRICES = monthly(walk(60))


def test_a_shorter_load_deletes_nothing_and_a_repeated_one_changes_nothing(service):
    service.load("tin", PRICES)
    before = service.snapshot()
    service.load("tin", PRICES, slice(10, 20))
    service.load("tin", PRICES)
    assert service.snapshot() == before
    assert service.query("SELECT period, value FROM prices ORDER BY period") == list(
        zip(PRICES.periods.tolist(), PRICES.values.tolist(), strict=True)
    )


def test_what_was_known_at_any_moment_stays_queryable(service):
    moments = []
    for last in (100.0, 101.0, 100.0):
        service.load("tin", monthly([99.0, last]))
        moments.append(service.query("SELECT clock_timestamp() AS now")[0].now)
    known = (
        "SELECT value FROM price_revisions "
        "WHERE tstzrange(known_from, known_until) @> %s ORDER BY period"
    )
    assert [[row.value for row in service.query(known, at)] for at in moments] == [
        [99, 100],
        [99, 101],
        [99, 100],
    ]


def test_prices_of_another_frequency_are_refused(service):
    service.load("tin", PRICES)
    with pytest.raises(RefusedError, match="stored as monthly"):
        service.load("tin", daily(walk(30)))


def test_an_implausible_load_is_held_whole_with_a_flag_until_accepted(service):
    service.load("tin", PRICES)
    service.load("zinc", PRICES, slice(50))
    before = service.view("price_revisions")
    scaled = Observations("tin", PRICES.periods, PRICES.values * 1000, PRICES.frequency)
    reading = Reading(
        (Observations("zinc", PRICES.periods, PRICES.values, PRICES.frequency), scaled)
    )
    for _ in range(2):
        with pytest.raises(RefusedError, match=r"1000 times.*--accept"):
            service.do(load, reading, "metals.csv", accept=False)
    assert service.view("price_revisions") == before
    assert service.query("SELECT series, detector, resolved_at FROM drift_flags") == [
        ("tin", "held", None)
    ]

    service.do(load, reading, "metals.csv", accept=True)
    assert service.query("SELECT count(*) FROM price_revisions") == [(180,)]
    assert not service.query("SELECT 1 FROM drift_flags WHERE resolved_at IS NULL")


def test_one_source_failing_stops_no_other(service, tmp_path):
    (tmp_path / "bad.csv").write_text("<html>Service unavailable</html>")
    write_prices(tmp_path / "good.csv", {"tin": PRICES})
    service.configure(
        sources=[
            {"path": str(tmp_path / name)}
            for name in ("absent.csv", "bad.csv", "good.csv")
        ]
    )
    report = service.do(ingest_sources)

    assert service.query("SELECT series FROM series") == [("tin",)]
    logged = [
        row.message
        for row in service.query(
            "SELECT * FROM job_runs WHERE status = 'failed' ORDER BY started_at"
        )
    ]
    assert logged == [entry.message for entry in report.failures]
    assert "absent.csv" in logged[0]
    assert "bad.csv" in logged[1]


def test_a_series_that_stops_updating_gets_one_flag_until_prices_come_again(service):
    service.configure({"stale_after_days": 75})
    this_month = np.datetime64(service.query("SELECT current_date AS day")[0].day, "M")
    timeline = type(PRICES)(months(60, this_month - 60), PRICES.values, PRICES.calendar)
    for missing in (5, 4, 4):
        service.load("tin", timeline, slice(-missing))
        service.do(monitor)
    [flag] = service.query("SELECT * FROM drift_flags")
    assert flag.period == timeline.periods[-5]
    assert flag.threshold == 75
    assert str(flag.period) in flag.message
    assert service.query("SELECT is_stale FROM series") == [(True,)]
    assert service.query("SELECT detector, model, resolved_at FROM drift_flags") == [
        ("stale", None, None)
    ]

    service.load("tin", timeline)
    service.do(monitor)
    assert service.query("SELECT is_stale FROM series") == [(False,)]
    assert service.query(
        "SELECT resolved_at IS NOT NULL AS is_resolved FROM drift_flags"
    ) == [(True,)]


def test_removing_a_series_leaves_nothing_of_it_and_all_of_the_others(service):
    service.load("kept", PRICES)
    service.replay(PRICES.periods[-2])
    before = service.snapshot()
    service.load("gone", PRICES)
    service.replay(PRICES.periods[-2])
    with service.runtime.engine.begin() as connection:
        catalogue.remove(connection, catalogue.list_series(connection)["gone"])
    assert service.snapshot() == before
    for table in ("prices", "scores", "totals", "distributions"):
        assert (
            len(
                service.query(
                    f"SELECT DISTINCT series_id FROM wavecast_internal.{table}"
                )
            )
            == 1
        )


def test_an_accepted_change_of_unit_carries_the_record_over(deploy):
    changed, always = deploy(), deploy()
    scaled = monthly(PRICES.values * 1000)
    for service, first in ((changed, PRICES), (always, scaled)):
        service.configure({"review_after": 10})
        service.load("tin", first, slice(-2))
        service.replay(PRICES.periods[-12])
        service.load("tin", scaled, accept=True)
        service.run()
    for figures in (
        "SELECT mae, coverage_80 FROM rolling_accuracy ORDER BY model, horizon, period",
        "SELECT backtest_mae, n FROM selections ORDER BY origin, model, horizon",
    ):
        np.testing.assert_allclose(
            changed.query(figures), always.query(figures), rtol=1e-4
        )
    assert not changed.query("SELECT 1 FROM drift_flags")
    assert changed.query("SELECT min(forecast) < 1000 FROM forecasts") == [(True,)]


def two_sources(service, tmp_path, first, second):
    paths = [
        write_prices(tmp_path / name, {"tin": monthly(v)})
        for name, v in (("a.csv", first), ("b.csv", second))
    ]
    service.configure(sources=[{"path": str(path)} for path in paths])


def test_where_two_sources_differ_the_later_wins_once_and_for_all(service, tmp_path):
    two_sources(
        service,
        tmp_path,
        PRICES.values,
        np.append(PRICES.values[:-1], PRICES.values[-1] + 1),
    )
    service.do(ingest_sources)
    before = service.snapshot()
    write_prices(
        tmp_path / "a.csv",
        {"tin": monthly(np.append(PRICES.values[:-1], PRICES.values[-1] - 1))},
    )
    assert "a.csv differs" in service.do(ingest_sources).warnings[0]
    assert service.snapshot() == before
    assert (
        service.query("SELECT value FROM prices ORDER BY period")[-1].value
        == PRICES.values[-1] + 1
    )


def test_one_sources_load_does_not_release_anothers_hold(service, tmp_path):
    service.load("tin", PRICES)
    two_sources(service, tmp_path, PRICES.values * 100, PRICES.values)
    for _ in range(2):
        assert len(service.do(ingest_sources).failures) == 1
    assert service.query("SELECT detector, resolved_at FROM drift_flags") == [
        ("held", None)
    ]


def test_a_mistyped_year_in_the_future_is_refused_even_in_a_first_load(service):
    periods = np.append(PRICES.periods[:-1], np.datetime64("2204-12-01"))
    with pytest.raises(RefusedError, match="2204-12-01, in the future"):
        service.load("tin", type(PRICES)(periods, PRICES.values, PRICES.calendar))
    assert not service.query("SELECT 1 FROM series")


def test_putting_the_good_file_back_ends_a_hold(service, tmp_path):
    service.configure(sources=[{"path": str(tmp_path / "prices.csv")}])
    for factor in (1, 100, 1):
        write_prices(tmp_path / "prices.csv", {"tin": monthly(PRICES.values * factor)})
        service.do(ingest_sources)
    assert service.query(
        "SELECT detector, resolved_at IS NOT NULL AS is_over FROM drift_flags"
    ) == [("held", True)]
