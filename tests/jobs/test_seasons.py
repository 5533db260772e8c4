from datetime import UTC, datetime

import numpy as np
import pytest

from service.series.calendars import Frequency
from tests.series import PINNED, dated, days_of_month, months


def test_a_crop_out_of_season_is_forecast_and_scored_by_its_season(service):
    # Six seasons of four months. The last one ended four months ago.
    now = np.datetime64(datetime.now(UTC).date(), "M")
    selling = months(84, now - 67).reshape(7, 12)[:, :4]
    crop = dated(selling[:6].ravel(), Frequency.MONTHLY)
    twice = dated(days_of_month(24, 1, 15, start=now - 25))
    service.configure(
        PINNED | {"stale_after_days": 75, "year_starts": selling[0, 0].item().month},
        series={"cost": {"formula": "2 * crop"}},
    )
    service.load("crop", crop, slice(-2))
    service.load("twice", twice)
    service.run()
    stale = "SELECT series FROM series WHERE is_stale ORDER BY series"
    assert service.column(stale) == ["cost", "crop"]

    service.load("crop", crop)
    service.run()
    assert service.column(stale) == []
    coming = """
        SELECT period, forecast, upper_80 FROM latest_forecasts WHERE series = %s
        ORDER BY period
    """
    own, cost = service.query(coming, "crop"), service.query(coming, "cost")
    assert [row.period for row in own] == selling[6, :2].tolist()
    for one, double in zip(own, cost, strict=True):
        assert double.period == one.period
        assert double[1:] == pytest.approx((2 * one.forecast, 2 * one.upper_80))
    assert (
        service.column(coming, "twice")
        == days_of_month(1, 1, 15, start=now - 1).tolist()
    )
    assert service.column(
        "SELECT actual FROM outlook_history WHERE series = 'crop' AND per = 'year' "
        "AND actual IS NOT NULL AND kind = 'live'"
    ) == [pytest.approx(crop.values[-4:].mean())]
