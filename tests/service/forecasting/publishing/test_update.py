from dataclasses import replace

import numpy as np
import pytest

from service.forecasting.advance import advance
from service.forecasting.evaluation.backtest import backtest_together
from service.forecasting.evaluation.metrics import scores
from service.forecasting.models.families.last_daily import LastDaily
from service.forecasting.models.fitting import fit
from service.forecasting.numerics.link import estimate_link
from service.forecasting.state import State
from service.series.averages import averaged
from service.series.calendars import Frequency
from tests.series import daily, quick_policy, walk

DAYS = daily(walk(2700, step=0.015))
POLICY = quick_policy(
    inputs={"link": "daily"}, models=("shrunk_mar", "wavelet_arima(levels=1)")
)


def through(end, days=DAYS):
    known = days.periods <= np.datetime64(end)
    return averaged(
        replace(days, periods=days.periods[known], values=days.values[known]).as_input(
            "daily"
        ),
        Frequency.MONTHLY,
    )


def month(name):
    return DAYS.values[DAYS.periods.astype("datetime64[M]") == np.datetime64(name)]


@pytest.mark.parametrize(
    ("end", "last"),
    [("2019-06-27", "2019-05"), ("2019-06-28", "2019-06"), ("2019-07-01", "2019-06")],
)
def test_a_month_is_a_price_only_once_its_last_trading_day_is(end, last):
    timeline = through(end)
    assert (timeline.periods[-1], timeline.values[-1]) == (
        np.datetime64(last),
        pytest.approx(month(last).mean()),
    )


def test_a_first_month_that_starts_late_is_left_out():
    assert through("2016-01-01", daily(walk(300), "2015-01-20")).periods[
        0
    ] == np.datetime64("2015-02-01")


def test_the_baseline_repeats_the_last_daily_price_of_the_origins_month():
    timeline = through("2019-06-14")
    assert fit(
        LastDaily(), timeline.history(len(timeline) - 1), 2
    ).values == pytest.approx([month("2019-05")[-1]] * 2)


def test_a_linked_series_in_other_units_learns_how_it_follows():
    timeline = through("2024-12-31")
    link = estimate_link(
        replace(timeline, values=7 * timeline.values**0.5).history(100)
    )
    assert link.slope * link.average / link.price == pytest.approx(0.5)
    assert (
        estimate_link(
            replace(timeline, values=walk(len(timeline), seed=5)).history(100)
        ).r_squared
        < 0.05
    )


def test_published_gains_what_the_last_daily_price_offers():
    results = backtest_together(
        through("2024-12-31"), ["published", "last_daily"], 50, POLICY
    )
    published, baseline = (scores(result)[0].relative_mae for result in results)
    assert published < 0.85
    assert published == pytest.approx(baseline, rel=0.02)


def test_an_update_closes_in_on_the_months_average_and_leaves_the_live_issue_as_it_was():
    def issues(end):
        timeline = through(end)
        return advance(timeline, [len(timeline) - 1], State(), POLICY).issues

    [at_the_end_of_may], (live, update) = issues("2019-05-31"), issues("2019-06-27")
    assert live.digest == at_the_end_of_may.digest
    np.testing.assert_array_equal(
        live.forecasts["published"].values,
        at_the_end_of_may.forecasts["published"].values,
    )
    june, published = month("2019-06"), update.forecasts["published"]
    assert published.values[0] == pytest.approx(
        np.append(june[:-1], june[-2]).mean(), rel=1e-3
    )
    assert published.values[1] == pytest.approx(june[-2], rel=0.02)
    assert np.ptp(published.bounds[:, 0]) < 0.05 * np.ptp(
        live.forecasts["published"].bounds[:, 0]
    )


def test_a_month_with_few_prices_has_no_average():
    outage = (DAYS.periods > np.datetime64("2019-03-04")) & (
        DAYS.periods < np.datetime64("2019-04-03")
    )
    days = replace(DAYS, periods=DAYS.periods[~outage], values=DAYS.values[~outage])
    assert through("2019-04-30", days).periods[-2:].astype(str).tolist() == [
        "2019-02-01",
        "2019-04-01",
    ]


def newest(timeline):
    outcome = advance(timeline, [len(timeline) - 1], State(), POLICY)
    return outcome.selections[0].choices, outcome.issues[0].forecasts


def test_an_unrelated_daily_series_gets_little_weight():
    timeline = through("2024-12-31")
    choices, _ = newest(replace(timeline, values=walk(len(timeline), seed=5)))
    assert choices["last_daily"].weights.max() < 0.1


def test_when_the_daily_prices_lag_published_says_so_and_its_ranges_are_not_narrowed():
    timeline = through("2024-12-31")
    choices, forecasts = newest(
        replace(
            timeline,
            inputs={
                "link": timeline.inputs["link"].known_by(np.datetime64("2024-11-30"))
            },
        )
    )
    assert choices["last_daily"].weights[0] > 0.8
    assert "no daily price" in forecasts["published"].notes[0]
    published, naive = (
        np.ptp(np.log(forecasts[model].bounds[:, 0]))
        for model in ("published", "naive")
    )
    assert published >= naive - 1e-12
