import numpy as np
import pytest

from service.forecasting.drift.errors import price_sizes, recent_errors
from service.forecasting.issued import joined
from tests.series import monthly, without
from tests.service.forecasting.made_up import MONTHS, issued_at, policy_of, selection_at


def test_errors_are_shares_of_the_price_for_the_periods_known_at_the_origin():
    prices = without(monthly([4, 9, 7, 16, 25, 36]), [2])
    issued = [
        issued_at(0, (2, 4), naive=[4], published=[6]),
        issued_at(1, (2, 4), naive=[9], published=[9]),
        issued_at(3, (2, 4), naive=[16], published=[30]),
        issued_at(4, (2, 4), naive=[25], published=[25]),
    ]
    selection = selection_at(3, policy_of())
    errors = recent_errors("published", prices, 3, joined(issued), selection)
    assert errors.periods.tolist() == MONTHS[[1, 4]].tolist()
    assert errors.own == pytest.approx([3 / 6, -5 / 20])
    assert errors.naive == pytest.approx([5 / 6, 9 / 20])
    assert errors.outside[0].tolist() == [True, True]
    assert errors.outside[1].tolist() == [False, True]
    assert errors.origins.tolist() == MONTHS[[0, 3]].tolist()
    assert errors.expected_ratio == pytest.approx(0.75 ** (10 / 16))


def test_a_price_on_a_bound_is_inside_and_only_48_origins_are_watched():
    misses = [9] * 10 + [0] * 42 + [-5, -4, -2, 2, 4, 5]
    issued = [
        issued_at(month, (2, 4), naive=[100], published=[100 + miss])
        for month, miss in enumerate(misses)
    ]
    selection = selection_at(0, policy_of())
    errors = recent_errors(
        "published", monthly([100] * 59), 58, joined(issued), selection
    )
    assert errors.outside[0].tolist() == [0] * 42 + [1, 1, 0, 0, 1, 1]
    assert errors.outside[1].tolist() == [0] * 42 + [1, 0, 0, 0, 0, 1]


def shares_outside(forecasts_by_month):
    """The price is always 100. The ranges reach 2 and 4 either way."""
    issued = [
        issued_at(month, (2, 4), naive=forecasts, published=forecasts)
        for month, forecasts in enumerate(forecasts_by_month)
    ]
    prices, selection = monthly([100] * 20), selection_at(0, policy_of())
    errors = recent_errors("published", prices, len(issued), joined(issued), selection)
    return errors.share_outside


def test_each_price_is_set_against_all_the_ranges_that_were_published_for_it():
    # The horizon changed on the way. Month 4 has no price yet.
    at_80, at_95 = shares_outside([[100, 103, 95], [100, 97], [100, 0]])
    assert at_80 == pytest.approx([0, 1 / 2, 2 / 3])
    assert at_95 == pytest.approx([0, 0, 1 / 3])


def test_ranges_beyond_twelve_steps_are_not_watched():
    at_80, _ = shares_outside([[100] * 11 + [0] * 4] * 15)
    assert at_80 == pytest.approx([0] * 11 + [1 / 12] * 4)


@pytest.mark.parametrize(
    ("prices", "sizes"),
    [
        ([0] + [5] * 100, [6, 0.5, 5, 5]),
        ([0] + [5] * 99, [4.95] * 4),
        ([-3, 5], [4] * 4),
        ([0, 0], [1] * 4),
    ],
)
def test_a_move_is_measured_against_its_own_prices_if_the_last_100_are_positive(
    prices, sizes
):
    before, after = np.array([4, 0.5, 0, 3]), np.array([9, 0.5, 3, 0])
    timeline = monthly([*prices, -1000])
    found = price_sizes(timeline, len(prices) - 1, before, after)
    assert found == pytest.approx(sizes)
