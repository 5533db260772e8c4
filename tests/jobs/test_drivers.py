"""Drivers in the service: what is news, what is stored, and how updates are scored."""

from dataclasses import replace

import pytest

from jobs.running.drivers import unused_daily_series
from jobs.settings.series import SeriesSettings
from service.store.prices import catalogue
from service.store.reports import reasons, updates
from tests.service.forecasting.test_drivers import FUEL, OIL, until

LAST = len(FUEL) - 3


def load(service, origin, days_later=0):
    service.load("fuel", FUEL.as_of(origin))
    service.load("oil", until(OIL, FUEL.known_on[origin] + days_later))


def latest(service):
    return service.query("SELECT * FROM latest_forecasts WHERE series = 'fuel'")[0]


def read(service, report, *arguments):
    with service.runtime.engine.connect() as connection:
        return report(connection, *arguments)


def test_a_paused_driver_brings_updates_which_are_scored_apart(service):
    load(service, LAST)
    [hint] = unused_daily_series(read(service, catalogue.list_series))
    assert 'drivers = "all"' in hint
    service.configure(series={"fuel": {"drivers": ["oil", "oyl"]}})
    service.query(
        "UPDATE wavecast_internal.series SET is_paused = name = 'oil' RETURNING 1"
    )
    [warning] = service.run().warnings
    assert "no series 'oyl'" in warning
    assert not unused_daily_series(read(service, catalogue.list_series))
    first = latest(service)
    assert (first.kind, first.note) == ("live", "drivers left out: oyl (no prices)")

    load(service, LAST, days_later=15)
    service.run()
    update = latest(service)
    assert update.kind == "update"
    load(service, LAST + 1)
    service.run()

    actual = FUEL.values[LAST + 1]
    [scored] = service.query("SELECT * FROM update_errors")
    assert scored.error == pytest.approx(actual - update.forecast)
    assert scored.error_before == pytest.approx(actual - first.forecast)
    assert scored.naive_error == pytest.approx(actual - FUEL.values[LAST])
    assert scored.inside_80 == (update.lower_80 <= actual <= update.upper_80)
    assert scored.inside_95 == (update.lower_95 <= actual <= update.upper_95)
    assert read(service, updates.update_scores, "fuel").relative_to_before == (
        pytest.approx(abs(scored.error / scored.error_before))
    )
    assert service.column(
        "SELECT forecast FROM forecast_errors WHERE model = 'published'"
    ) == [first.forecast]

    nearest = read(service, reasons.reasons, "fuel")[0]
    earlier = read(service, reasons.earlier_forecast, "fuel")
    assert earlier[first.period] == first.forecast
    assert nearest.total.amount == pytest.approx(latest(service).forecast)
    assert nearest.total.change == pytest.approx(
        nearest.total.amount - earlier[nearest.period]
    )
    assert "driver: oil" in [part.name for part in nearest.parts]


def test_a_revised_driver_is_news(service):
    load(service, LAST)
    service.configure(series={"fuel": {"drivers": "all"}})
    service.run()
    before = latest(service)
    assert not service.run().entries
    oil = until(OIL, FUEL.known_on[LAST])
    values = oil.values.copy()
    values[-1] *= 1.02
    service.load("oil", replace(oil, values=values))
    service.run()
    after = latest(service)
    assert (after.issue, after.kind) == (2, "live")
    assert after.forecast / before.forecast == pytest.approx(1.01, abs=0.003)


def test_too_many_drivers_are_refused():
    with pytest.raises(ValueError, match="at most 200 drivers"):
        SeriesSettings(drivers=[str(number) for number in range(201)])
    with pytest.raises(ValueError, match="a list of names"):
        SeriesSettings(drivers="brent")
