"""When the cycle selects, and which selection is in force."""

import numpy as np
import pytest

from jobs.forecast import forecast
from jobs.select import select
from service.forecasting.selection import choices
from tests.jobs.cycle.stored import PRICES
from tests.series import SEARCHED, broken, monthly


def test_an_ordinary_cycle_refits_without_searching(service, monkeypatch):
    service.configure(SEARCHED)
    service.load("tin", PRICES, slice(-1))
    service.run()
    before = service.view("selections")
    monkeypatch.setattr(choices, "search", lambda *_: pytest.fail("searched"))
    service.load("tin", PRICES)
    service.run()

    assert service.view("selections") == before
    assert service.query("SELECT DISTINCT origin FROM latest_forecasts") == [
        (PRICES.periods[-1].item(),)
    ]


def test_manual_reselection_waits_for_a_person(service):
    service.configure({"reselect": "manual"})
    timeline = monthly(broken(70, 5, 0))
    service.load("zinc", timeline)
    service.replay(timeline.periods[68])
    assert service.query("SELECT DISTINCT reselected_at FROM drift_flags") == [(None,)]
    service.do(select, force=True)
    assert not service.query("SELECT 1 FROM drift_flags WHERE reselected_at IS NULL")
    assert len(service.query("SELECT DISTINCT origin FROM selections")) == 2


def test_forecast_alone_says_that_it_needs_a_selection(service):
    service.load("tin", PRICES)
    assert "wavecast select" in service.do(forecast).warnings[0]
    assert not service.query("SELECT 1 FROM forecasts")


def test_a_price_that_arrives_late_leaves_the_newest_selection_in_force(service):
    is_late = np.arange(len(PRICES)) == len(PRICES) - 2
    service.load("tin", PRICES, ~is_late)
    service.replay(PRICES.periods[-5])
    service.do(select, force=True)
    service.load("tin", PRICES)
    service.run()
    assert not service.do(forecast).entries


def test_backfilled_history_brings_a_new_selection(service):
    service.load("tin", PRICES, slice(-13, None))
    service.run()
    service.load("tin", PRICES)
    service.run()
    assert service.query(
        "SELECT 1 FROM selections WHERE is_active AND n > 0 AND reason LIKE 'history "
        "has doubled%%'"
    )


@pytest.mark.parametrize(
    ("publish", "source"),
    [("wavelet_arima", "wavelet_arima"), ("arima(window=240,adjust=true)", "arima")],
)
def test_a_pinned_model_is_published_as_it_is(service, publish, source):
    settings = SEARCHED | {"models": []}
    service.configure(settings)
    service.load("tin", PRICES)
    service.run()
    service.configure(settings, series={"tin": {"publish": publish}})
    service.run()
    columns = "configuration, forecast, lower_80, upper_95"
    assert service.query(
        f"SELECT {columns} FROM latest_forecasts ORDER BY horizon"
    ) == service.query(
        f"SELECT {columns} FROM forecasts WHERE model = %s AND issue = 2 ORDER BY "
        "horizon",
        source,
    )
