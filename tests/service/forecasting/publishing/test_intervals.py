import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.forecasting.publishing.intervals import IntervalWidths, naive_widths
from tests.series import daily, monthly, walk, without


def bounds(values, origin=-1, horizon=6):
    timeline = monthly(values)
    history = timeline.history(origin % len(timeline))
    return naive_widths(history, horizon).bounds(
        np.full(horizon, history.values[-1]), np.ones(horizon)
    )


def relative_width(values):
    lower, upper = bounds(values)[:2, 0]
    return np.log(upper / lower)


def test_one_step_intervals_cover_what_they_claim_on_fat_tailed_walks():
    inside = []
    for seed in range(12):
        values = 100 * np.exp(
            np.cumsum(0.04 * np.random.default_rng(seed).standard_t(4, 400))
        )
        for origin in range(200, 399):
            lower_80, upper_80, lower_95, upper_95 = bounds(values, origin, 1)[:, 0]
            inside.append(
                [
                    lower_80 <= values[origin + 1] <= upper_80,
                    lower_95 <= values[origin + 1] <= upper_95,
                ]
            )
    assert np.mean(inside, axis=0) == pytest.approx([0.80, 0.95], abs=0.02)


def test_intervals_follow_volatility():
    stormy = walk(200, step=np.where(np.arange(200) < 188, 0.02, 0.08))
    assert relative_width(stormy) > 1.7 * relative_width(stormy[:188])


def test_a_short_history_gives_wider_intervals():
    zigzag = 100 * np.exp(np.cumsum(np.tile([0.03, -0.01, -0.05, 0.03], 60)))
    assert (
        relative_width(zigzag[:4])
        > relative_width(zigzag[:24])
        > relative_width(zigzag)
    )


@given(
    st.lists(
        st.sampled_from([0.0, 1e-6, 0.5, 1.0, 1.0, 3.0, 1e6, -2.0]),
        min_size=1,
        max_size=40,
    )
)
def test_intervals_are_finite_nested_and_positive_for_positive_prices(values):
    lower_80, upper_80, lower_95, upper_95 = bounds(values)
    ordered = np.array([lower_95, lower_80, np.full(6, values[-1]), upper_80, upper_95])
    assert np.isfinite(ordered).all()
    assert (np.diff(ordered, axis=0) >= 0).all()
    assert min(values) <= 0 or (lower_95 > 0).all()


def documented_volatility(values, guess, step):
    """The method of intervals.py, one number at a time."""
    changes = [guess, *np.abs(np.diff(values))]

    def mean(half_life):
        weights = 0.5 ** (np.arange(len(changes))[::-1] / half_life)
        weights[0] *= 2
        return np.average(changes, weights=weights)

    quick_share = 0.6 / (1 + (step - 1) / 6)
    blend = mean(6) ** quick_share * mean(60) ** (1 - quick_share)
    return max(blend, 0.3 * mean(math.inf))


def documented_half_widths(values, guess, step, filled=()):
    errors = sorted(
        abs(values[origin + step] - values[origin])
        / documented_volatility(values[: origin + 1], guess, step)
        for origin in range(6, len(values) - step)
        if origin not in filled and origin + step not in filled
    )
    today = documented_volatility(values, guess, step) * (1 + 3 / len(values))
    trust = len(errors) / step / (len(errors) / step + 40)
    for coverage, at_large in ((0.8, 1.5), (0.95, 2.62)):
        prior = at_large * step**0.61
        rank = min(math.ceil(coverage * (len(errors) + 1)), len(errors))
        own = min(max(errors[rank - 1], prior / 2), prior * 2) if errors else prior
        yield own**trust * prior ** (1 - trust) * today


def half_widths(timeline, step):
    history = timeline.history(len(timeline) - 1)
    return naive_widths(history, step).half_widths[:, -1]


@pytest.mark.parametrize(
    ("prices", "step"),
    [
        (walk(1), 2),
        (walk(9), 1),
        (walk(60), 1),
        (walk(320), 5),
        (np.append(walk(30), np.full(90, 95.0)), 1),
        (np.repeat(walk(12, step=0.5), 8), 1),
    ],
    ids=["one price", "young", "one step", "long", "stuck", "sticky"],
)
def test_half_widths_follow_the_documented_method(prices, step):
    expected = documented_half_widths(np.log(prices[-300:]), 0.06, step)
    assert half_widths(monthly(prices), step) == pytest.approx(list(expected))


def test_a_daily_price_is_first_guessed_to_move_less_by_the_root_of_time():
    expected = documented_half_widths(np.log(walk(20)), 0.06 * (12 / 260) ** 0.5, 1)
    assert half_widths(daily(walk(20)), 1) == pytest.approx(list(expected))


def test_prices_that_are_not_all_positive_get_half_widths_in_their_own_unit():
    prices = walk(120) - 100
    expected = documented_half_widths(prices, 0.06 * np.abs(prices[20:]).mean(), 2)
    assert half_widths(monthly(prices), 2) == pytest.approx(list(expected))


def test_a_filled_gap_gives_no_error():
    prices = walk(40)
    prices[20] = (prices[19] + prices[21]) / 2
    expected = documented_half_widths(np.log(prices), 0.06, 1, filled=[20])
    found = half_widths(without(monthly(prices), [20]), 1)
    assert found == pytest.approx(list(expected))


@pytest.mark.parametrize(("positive", "is_log"), [(99, False), (100, True)])
def test_intervals_are_in_logarithms_once_the_last_100_prices_are_positive(
    positive, is_log
):
    history = monthly([5, 0, *walk(positive)]).history(positive + 1)
    assert naive_widths(history, 1).is_log == is_log


def test_an_interval_is_never_narrower_than_the_one_a_step_nearer():
    widths = IntervalWidths(np.array([[2.0, 3], [4, 9]]), is_log=False, last_price=7)
    found = widths.bounds(np.array([10.0, 20]), ratios=np.array([1, 0.5]))
    assert found.T.tolist() == [[8, 12, 6, 14], [18, 22, 15.5, 24.5]]


def test_log_widths_are_factors_or_else_shares_of_the_last_price():
    widths = IntervalWidths(
        np.array([[0.1] * 2, [0.2] * 2]), is_log=True, last_price=50
    )
    positive, zero = widths.bounds(np.array([0.5, 0]), ratios=np.ones(2)).T
    assert positive == pytest.approx(0.5 * np.exp([-0.1, 0.1, -0.2, 0.2]))
    assert zero == pytest.approx([-5, 5, -10, 10])


def test_a_price_that_has_always_been_zero_causes_no_division_by_zero():
    with np.errstate(all="raise"):
        assert half_widths(monthly(np.zeros(20)), 1).tolist() == [0, 0]
