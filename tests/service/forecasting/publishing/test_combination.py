from dataclasses import replace

import numpy as np
import pytest

from service.forecasting.publishing.combination import combination_weights, combine
from service.forecasting.publishing.intervals import IntervalWidths
from service.forecasting.state import Forecast
from tests.series import daily, flat_months, linked, monthly, walk
from tests.service.forecasting.made_up import evidence_of

PRICES = monthly(walk(30))
WIDTHS = IntervalWidths(np.array([[4.0, 6], [10, 15]]), is_log=False, last_price=100)


@pytest.mark.parametrize(
    ("known", "priors"),
    [(PRICES, [6, 2, 1, 0.3]), (daily(walk(30)), [3, 0.3, 6, 0.3])],
)
def test_without_evidence_the_weights_are_the_documented_priors(known, priors):
    names = ["shrunk_mar", "ets", "naive", "arima"]
    weights = combination_weights(dict.fromkeys(names, evidence_of(0)), known)
    shares = [weights[name][1] for name in names]
    assert shares == pytest.approx(np.array(priors) / sum(priors))


def test_weight_falls_with_the_eighth_power_of_the_expected_ratio():
    evidence = {"naive": evidence_of(12), "arima": evidence_of(12, mae=0.8)}
    score = 0.3 * (0.8 ** np.array([12 / 18, 6 / 12])) ** -8
    weights = combination_weights(evidence, PRICES)
    assert weights["arima"] == pytest.approx(score / (1 + score))
    assert weights["naive"] == pytest.approx(1 / (1 + score))


def test_the_last_daily_prices_prior_grows_with_the_strength_of_the_link():
    theirs = np.tile([0.02, 0.02, -0.02, -0.02], 6)
    unrelated = np.tile([0.01, -0.01], 12)  # So R² is 4 ÷ (4 + 1).
    own = monthly(np.exp(np.cumsum([0, *theirs + unrelated])))
    known = linked(own, flat_months(np.exp(np.cumsum([1, *theirs]))))
    evidence = dict.fromkeys(["naive", "last_daily"], evidence_of(0))
    weights = combination_weights(evidence, known)
    prior = 0.3 + 60 * 0.8**4 / np.sqrt([1, 2])
    assert weights["last_daily"] / weights["naive"] == pytest.approx(prior)


def forecast(*values, note=None):
    return Forecast(np.array(values, float), np.zeros((4, 2)), ("",) * 2, (note,) * 2)


def combined(ratios=(1, 1), **members):
    """A member is its weight and its forecast. Naive has the rest, and says 100."""
    rest = 1 - sum(np.array(weight) for weight, _ in members.values())
    members["naive"] = (rest, forecast(100, 100))
    forecasts = {name: own for name, (_, own) in members.items()}
    weights = {name: np.full(2, weight) for name, (weight, _) in members.items()}
    return combine(forecasts, weights, np.array(ratios), WIDTHS, base=np.full(2, 100.0))


def test_published_is_the_weighted_mean_at_each_step():
    published = combined(
        arima=([0.5, 0.25], forecast(104, 108)), ets=(0.25, forecast(96, 112))
    )
    assert published.values == pytest.approx([101, 105])
    assert published.configurations == ("published", "published")
    assert published.notes == (None, None)


def test_its_ranges_are_naives_times_its_own_ratio():
    published = combined(ratios=(0.5, 2), arima=(0.5, forecast(102, 104)))
    assert published.bounds.T.tolist() == [[99, 103, 96, 106], [90, 114, 72, 132]]


def test_a_model_with_all_the_weight_is_published_as_it_is():
    runaway = forecast(900, 900)
    assert combined(arima=(1, runaway)) is runaway


@pytest.mark.parametrize(("far", "counted"), [(900, 130), (1, 70)])
def test_a_runaway_counts_as_at_twice_naives_widest_range_and_the_note_says_so(
    far, counted
):
    published = combined(arima=(0.1, forecast(120, far)))
    assert published.values == pytest.approx([102, 90 + 0.1 * counted])
    note = "arima strayed far from the last price, and was reined in"
    assert published.notes == (None, note)


def test_the_last_daily_price_counts_in_full_however_far_it_has_moved():
    published = combined(last_daily=(0.5, forecast(300, 300)))
    assert published.values == pytest.approx([200, 200])


def test_without_a_daily_price_the_others_share_its_weight_and_no_range_is_narrowed():
    published = combined(
        ratios=(0.5, 2),
        last_daily=(0.8, forecast(100, 100, note="no daily price")),
        arima=(0.1, forecast(110, 110)),
    )
    assert published.values == pytest.approx([105, 105])
    assert published.bounds[1] == pytest.approx([105 + 4, 105 + 2 * 6])
    assert published.notes == ("last_daily is left out: no daily price",) * 2


def test_only_the_leading_models_notes_are_passed_on():
    stand_in = replace(forecast(100, 100), notes=("stood in", None))
    assert combined(arima=([0.6, 0.1], stand_in)).notes == ("stood in", None)
    assert combined(arima=([0.4, 0.9], stand_in)).notes == (None, None)


def test_a_curves_gain_narrows_the_95_range_less_and_less_with_the_step():
    half = (0.5, forecast(100, 100))
    plain = combined(ratios=(0.6, 0.6), last_daily=half).bounds - 100
    widths = combined(ratios=(0.6, 0.6), curve=half).bounds - 100
    assert (widths / plain)[1::2] == pytest.approx(np.array([[1, 1], [1, 0.7 / 0.6]]))
