from dataclasses import replace

import numpy as np
import pytest

from service.forecasting.publishing.update import mid_period_update
from service.forecasting.state import Forecast, Issue
from tests.series import flat_months, linked, monthly, without
from tests.service.forecasting.made_up import MONTHS

# The origin is January 2002, with a price of 100. February has 20 weekdays.
THEIRS = np.tile([0.02, 0.02, -0.02, -0.02], 6)
LEVELS = 100 * np.exp(np.cumsum([0, *THEIRS]))
OFFSETS = np.array([[-0.1], [0.1], [-0.2], [0.2]])
VALUES = np.array([104.0, 108])
ISSUE = Issue(
    origin=MONTHS[24],
    origin_price=100,
    kind="live",
    data_through=np.datetime64("2002-01-31"),
    periods=MONTHS[25:27],
    forecasts={"published": Forecast(VALUES, VALUES * np.exp(OFFSETS), (), ())},
    digest="live",
)


def update_after(news, own=LEVELS, issue=ISSUE):
    """`news` are the daily prices from 1 February on."""
    days = flat_months([*LEVELS, 0, 0, 0])
    first = np.searchsorted(days.periods, MONTHS[25])
    days.values[first : first + len(news)] = news
    days = without(days, slice(first + len(news), None))
    return mid_period_update(linked(monthly(own), days), issue)


def test_an_update_counts_the_days_so_far_and_the_latest_price_for_those_to_come():
    update = update_after([110, 110, 110, 110, 120])
    published = update.forecasts["published"]
    # The models expected a rise of 4 and 8. Three quarters of February are left.
    february = (4 * 110 + 16 * 120) / 20 + 0.75 * 4
    assert published.values == pytest.approx([february, 120 + 8])
    assert (update.kind, update.origin) == ("update", MONTHS[24])
    assert update.data_through == np.datetime64("2002-02-07")
    assert published.notes == ("moved by the daily prices to 2002-02-07",) * 2


def test_its_ranges_narrow_as_a_random_walks_would():
    published = update_after([110] * 10).forecasts["published"]
    variances = np.array([0.5**3 / 3, 0.5 + 1 / 3]) / [1 / 3, 1 + 1 / 3]
    widths = np.log(published.bounds / published.values)
    assert widths == pytest.approx(OFFSETS * np.sqrt(variances))


def test_a_range_that_reaches_below_zero_narrows_in_price_units():
    wide = Forecast(VALUES, VALUES + 1000 * OFFSETS, (), ())
    issue = replace(ISSUE, forecasts={"published": wide})
    published = update_after([110] * 10, issue=issue).forecasts["published"]
    widths = published.bounds[:, 0] - published.values[0]
    assert widths == pytest.approx(1000 * OFFSETS[:, 0] * 0.5**1.5)


def test_a_weak_link_leaves_its_unexplained_share_unknown():
    unrelated = np.tile([0.01, -0.01], 12)  # So R² is 0.8, and the slope is 1.
    own = 100 * np.exp(np.cumsum([0, *THEIRS + unrelated]))
    published = update_after([110] * 20, own).forecasts["published"]
    assert published.values[0] == pytest.approx(110 + 0.2 * 4)
    widths = np.log(published.bounds[:, 0] / published.values[0])
    # Of the variance, the daily prices had 0.8 × 1/3 to tell. The rest is 0.2 × 2/3.
    assert widths == pytest.approx(OFFSETS[:, 0] * (1 / 3) ** 0.5)


@pytest.mark.parametrize(
    ("days_after_february", "march"), [(7, 130 + 8 * 14 / 21), (25, 130)]
)
def test_a_month_whose_days_are_all_known_is_their_average(days_after_february, march):
    news = [110] * 10 + [120] * 10 + [130] * days_after_february
    published = update_after(news).forecasts["published"]
    assert published.values == pytest.approx([115, march])
    assert published.bounds[:, 0] == pytest.approx([115] * 4)


def test_each_new_or_revised_daily_price_gives_another_digest():
    updates = [update_after(news) for news in ([110], [110], [111], [110, 110])]
    assert len({update.digest for update in updates}) == 3
    assert {len(update.digest) for update in updates} == {32}


def test_there_is_no_update_without_newer_daily_prices_or_a_link_to_follow():
    assert update_after([]) is None
    assert mid_period_update(monthly(LEVELS), ISSUE) is None
    assert update_after([110], own=np.full(25, 7.0)) is None


@pytest.mark.parametrize(("price", "is_log"), [(0.5, True), (-3, False)])
def test_ranges_stay_factors_only_while_every_updated_value_is_positive(price, is_log):
    published = update_after([price] * 20).forecasts["published"]
    march, narrowing = price + 8, (1 / 3 / (1 + 1 / 3)) ** 0.5
    as_factors = march * np.exp(OFFSETS[:, 0] * narrowing)
    as_amounts = march + 108 * np.expm1(OFFSETS[:, 0]) * narrowing
    assert published.bounds[:, 1] == pytest.approx(as_factors if is_log else as_amounts)
