from dataclasses import replace

import numpy as np
import pytest

from service.forecasting.models.fit_cache import FitCache
from service.forecasting.publishing.issue import make_issue
from service.forecasting.state import as_issued
from tests.series import flat_months, linked, monthly
from tests.service.forecasting.made_up import MONTHS, choice_of, evidence_of, rising

pytestmark = pytest.mark.usefixtures("made_up_families")

PRICES = linked(monthly(rising(30)), flat_months(rising(30)))
CHOICES = {
    "naive": choice_of("naive", "naive", weight=0.75),
    "step": choice_of(
        "step(size=2)", "step(size=-1)", weight=0.25, evidence=evidence_of(6, mae=4)
    ),
    "published": choice_of("published", "published", evidence=evidence_of(6, mae=0.25)),
}


def issue_of(prices=PRICES, origin=20, **choices):
    return make_issue(FitCache(prices, 2), origin, CHOICES | choices, "replay")


def test_an_issue_is_dated_by_its_origin():
    issue = issue_of()
    assert (issue.origin, issue.origin_price, issue.kind) == (MONTHS[20], 120, "replay")
    assert issue.data_through == np.datetime64("2001-09-28")
    assert issue.periods.tolist() == MONTHS[21:23].tolist()


def test_each_step_comes_from_its_own_configuration():
    forecasts = issue_of().forecasts
    assert forecasts["step"].values == pytest.approx([122, 118])
    assert forecasts["step"].configurations == ("step(size=2)", "step(size=-1)")
    assert forecasts["published"].values == pytest.approx([120.5, 119.5])


@pytest.mark.parametrize(("model", "measured"), [("step", 4), ("published", 0.25)])
def test_a_models_ranges_are_naives_times_its_expected_ratio(model, measured):
    forecasts = issue_of().forecasts
    untried = issue_of(published=choice_of("published", "published")).forecasts
    like_naive = untried["published" if model == "published" else "naive"]
    own, naive = (
        np.log(one.bounds / one.values) for one in (forecasts[model], like_naive)
    )
    assert own == pytest.approx(naive * measured ** np.array([6 / 12, 3 / 9]))


def test_a_pinned_published_forecast_is_fitted_not_combined():
    pinned = choice_of("dial(size=3)", "dial(size=3)", weight=1)
    published = issue_of(published=pinned).forecasts["published"]
    assert published.values == pytest.approx([123, 126])


def test_where_naive_stands_in_the_forecast_says_so():
    forecast = issue_of(origin=0).forecasts["step"]
    assert forecast.configurations == ("naive", "naive")
    assert forecast.notes[1].startswith("naive stands in for step(size=-1)")


def test_what_is_kept_of_an_issue_is_its_values_and_its_bounds():
    issue = issue_of()
    [[values, *bounds]] = as_issued([issue]).figures["step"]
    assert values == pytest.approx([122, 118])
    np.testing.assert_array_equal(bounds, issue.forecasts["step"].bounds)


def test_the_digest_changes_with_all_that_the_forecasts_are_made_from():
    step, revised = CHOICES["step"], rising(30) + (np.arange(30) == 3)
    issues = [
        issue_of(),
        issue_of(replace(PRICES, values=revised)),
        issue_of(linked(PRICES, flat_months(revised))),
        issue_of(step=replace(step, configurations=("step(size=2)",) * 2)),
        issue_of(step=replace(step, weights=step.weights + 1e-9)),
        issue_of(step=replace(step, evidence=evidence_of(7, mae=4))),
    ]
    assert len({issue.digest for issue in issues}) == len(issues)


def test_the_digest_ignores_reasons_rounding_and_the_order_of_the_models():
    step = CHOICES["step"]
    alike = replace(step, reasons=("a", "b"), weights=step.weights + 1e-15)
    reordered = dict(reversed((CHOICES | {"step": alike}).items()))
    issue = make_issue(FitCache(PRICES, 2), 20, reordered, "live")
    assert issue.digest == issue_of().digest


def test_a_horizon_of_one_step_is_enough():
    choices = {
        "naive": choice_of("naive", weight=0.5),
        "step": choice_of("step(size=2)", weight=0.5),
        "published": choice_of("published"),
    }
    issue = make_issue(FitCache(PRICES, 1), 20, choices, "live")
    assert issue.forecasts["published"].values == pytest.approx([121])
