"""The series and models that a cycle has to go on without."""

import numpy as np

from jobs import cycle
from service.forecasting.models.families.arima import Arima
from service.store.prices import catalogue
from tests.jobs.cycle.stored import PRICES, stored_forecasts
from tests.series import SMALL_ARIMA


def test_one_series_failing_stops_no_other_and_writes_nothing_of_its_own(
    service, monkeypatch
):
    score_series = cycle.score_series

    def fail_last(batch):
        score_series(batch)
        assert all(work.series.name != "bad" for work in batch), "planted"

    service.load("bad", PRICES)
    service.load("good", PRICES)
    with monkeypatch.context() as patch:
        patch.setattr(cycle, "score_series", fail_last)
        assert [entry.series for entry in service.do(cycle.run_cycle).failures] == [
            "bad"
        ]
    for view in ("forecasts", "selections", "components"):
        assert service.query(f"SELECT DISTINCT series FROM {view}") == [("good",)]
    [failure] = service.query("SELECT * FROM job_runs WHERE status = 'failed'")
    assert failure.series == "bad"
    assert "planted" in failure.message

    service.run()
    np.testing.assert_array_equal(
        *(stored_forecasts(service, name, "published") for name in ("bad", "good"))
    )


def test_a_paused_series_is_left_alone(service):
    service.load("tin", PRICES)
    with service.runtime.engine.begin() as connection:
        catalogue.set_paused(connection, catalogue.list_series(connection)["tin"], True)
    service.run()
    assert not service.query("SELECT 1 FROM forecasts")


def test_a_model_with_a_bug_is_stood_in_for_and_reported_until_it_works(
    service, monkeypatch
):
    service.load("tin", PRICES)
    arima = """
        SELECT configuration, note FROM forecasts WHERE model = 'arima' AND horizon = 1
        ORDER BY issue
    """
    with monkeypatch.context() as patch:
        patch.setattr(Arima, "forecast", lambda *_: 1 / 0)
        [failure] = service.do(cycle.run_cycle).failures
    [stood_in] = service.query(arima)
    assert stood_in.configuration == "naive"
    assert "ZeroDivisionError" in stood_in.note
    assert stood_in.note in failure.message
    assert service.column("SELECT message FROM failures") == [failure.message]
    assert len(service.query("SELECT FROM latest_forecasts")) == 3

    service.run()
    assert service.query(arima)[-1] == (SMALL_ARIMA, None)
    assert not service.query("SELECT FROM failures")
