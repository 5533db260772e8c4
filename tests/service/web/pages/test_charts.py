from datetime import date
from types import SimpleNamespace

import pytest

from service.store.reports.episodes import Episode
from service.web.pages import charts

STANDING = SimpleNamespace(unit="USD/t")
ACCURACY = [
    SimpleNamespace(model=model, period=date(2020, n, 1), n=n, n_live=0, mae=1.0)
    for n in range(1, 13)
    for model in ("naive", "published")
]


@pytest.mark.parametrize(
    ("months", "flagged", "first"), [(12, 10, 8), (12, 3, 3), (5, 5, 5)]
)
def test_the_rolling_error_starts_at_the_eighth_forecast_or_an_earlier_flag_or_end(
    months, flagged, first
):
    flag = SimpleNamespace(
        period=date(2020, flagged, 1),
        model="published",
        detector="error",
        kind="live",
        is_void=False,
    )
    chart = charts.rolling_error(
        STANDING, "published", ACCURACY[: 2 * months], [Episode(flag, [])], []
    )
    assert chart.data("monthly")["labels"][0] == f"2020-{first:02}"
