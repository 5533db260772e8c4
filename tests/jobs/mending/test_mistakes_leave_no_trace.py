"""Once its mistakes are mended, a database is like one that never had them.

`story.py` takes the steps, and `twins.py` says what must be equal.
"""

import os
from collections import Counter

import pytest

from jobs.mending.prices import reinstate, undo, withdraw
from jobs.select import select
from tests.jobs.mending.story import Story
from tests.jobs.mending.twins import Twins, keyed
from tests.series import SEARCHED, monthly, walk

# Chosen so that between them they take every kind of step. Any other should pass too.
ROUNDS_BY_SEED = {260: 4, 355: 3}
MORE_SEEDS = range(int(os.environ.get("WAVECAST_TEST_STORIES", "0")))
"""For a longer search after a change to the mending."""
DAILY_SEED = 6
EXERCISED = {
    *("new_periods", "revise", "change_unit", "change_settings", "force_selection"),
    *("rename", "single_job", "early_job"),
    *("newest_typo", "old_typos", "several typos", "typo in a first load"),
    *("small_newest_error", "small_old_error", "extra_row", "wrong_file", "wrong_unit"),
    *("withdraw_right_price", "undo_right_load", "held and accepted"),
    *("correct", "withdraw", "redeliver", "reinstate", "undo", "repeated undo"),
    *("void forecast", "live became replay", "real flag", "void flag"),
    "live forecast from a wrong price is scored",
}
PRICES = monthly(walk(60))  # To 2004-12.


def test_any_mix_of_mended_mistakes_leaves_no_trace(deploy):
    seen = Counter()
    for seed, rounds in ROUNDS_BY_SEED.items():
        story = Story(deploy, seed)
        story.play(rounds)
        seen += story.twins.seen  # It keeps only positive counts.
    assert not EXERCISED - seen.keys()


if MORE_SEEDS:

    @pytest.mark.parametrize("seed", MORE_SEEDS)
    def test_more_mixes_leave_no_trace(deploy, seed):
        Story(deploy, seed).play(rounds=3)


def test_mistakes_in_daily_prices_leave_no_trace_in_their_average(deploy):
    story = Story(deploy, DAILY_SEED, is_daily=True)
    story.play(rounds=1)
    assert story.twins.mended.query(
        "SELECT FROM forecasts WHERE series = 'average' AND is_void"
    )


@pytest.fixture
def twins(deploy):
    twins = Twins(deploy)
    twins.configure(SEARCHED | {"review_after": 2})
    for one in twins:
        one.load("copper", PRICES, slice(57), unit="USD")
        one.run()
    return twins


def assert_same_forecasts(twins):
    for view, key, columns in (
        ("prices", "period", "value"),
        ("selections WHERE is_active", "model, horizon", "origin, weight"),
        ("latest_forecasts", "period", "forecast, lower_80"),
    ):
        assert keyed(twins.mended, view, key, columns) == keyed(
            twins.clean, view, key, columns
        )


def test_a_right_price_that_was_undone_with_a_wrong_unit_loads_again(service):
    service.load("copper", PRICES, slice(59), unit="USD")
    cents = monthly(PRICES.values * 100)
    service.load("copper", cents, slice(53, 59), accept=True, unit="cents")
    service.load("copper", PRICES, slice(59, 60), accept=True, unit="USD")
    for _ in range(2):
        service.do(undo, "copper")

    assert not service.load("copper", PRICES, slice(59, 60), unit="USD").warnings
    stored = service.column("SELECT value FROM prices ORDER BY period")
    assert stored == PRICES.values.tolist()


def test_a_forecast_that_is_made_again_sees_no_later_revision(twins):
    typo, revised = PRICES.values.copy(), PRICES.values.copy()
    typo[57] *= 3
    revised[56] *= 1.02
    twins.clean.load("copper", PRICES, slice(57, 58))
    twins.mended.load("copper", monthly(typo), slice(57, 58))
    for one in twins:
        one.run()
        one.load("copper", monthly(revised), slice(59))
        one.run()

    assert_same_forecasts(twins)
    errors = ("forecast_errors", "model, origin, horizon", "forecast")
    assert keyed(twins.mended, *errors) == keyed(twins.clean, *errors)


@pytest.mark.parametrize("is_reinstated", [True, False])
def test_work_goes_back_to_its_origin_when_the_price_returns(twins, is_reinstated):
    twins.configure(SEARCHED | {"review_after": 2, "horizon": 2})
    for one in twins:
        one.run()
    twins.mended.load("copper", PRICES, slice(57, 58))
    twins.clean.load("copper", PRICES, slice(57, 58))
    twins.do(select, force=True)
    for one in twins:
        one.run()
    if is_reinstated:
        twins.mended.do(withdraw, "copper", ["2004-09..2004-10"])
        twins.mended.run()
        twins.mended.do(reinstate, "copper", ["2004-09..2004-10"])
    else:
        twins.mended.do(undo, "copper")
        twins.mended.run()
        twins.mended.load("copper", PRICES, slice(57, 58))
    twins.mended.run()

    assert_same_forecasts(twins)
