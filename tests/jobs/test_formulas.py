from datetime import date

import numpy as np
import pytest

from jobs import cycle
from jobs.cli.timelines import FileSeries
from jobs.mending.labels import rename
from jobs.mending.prices import reinstate, undo, withdraw
from jobs.offline.backtest import Request, run_backtests
from service.errors import RefusedError
from service.store.reports.formulas import calculations
from tests.series import PINNED, daily, monthly, walk, write_prices
from tests.views import TIMING

TIN, ZINC = monthly(walk(60)), monthly(walk(60, seed=1))  # To 2004-12.
RATE = daily(walk(790, seed=2, step=0.005) / 100, "2002-01-01")  # To 2005-01-10.
FORMULAS = {
    "basket": {"formula": "3 * tin + 2 * zinc", "unit": "USD"},
    "in euros": {"formula": "lag(basket, 1) / rate"},
}

NEXT_ERRORS = """
    SELECT error FROM forecast_errors
    WHERE series = %s AND model = 'published' AND horizon = 1 ORDER BY origin
"""


def set_up(service, months=60, formulas=FORMULAS):
    service.configure(PINNED, series=formulas)
    service.load("tin", TIN, slice(months))
    service.load("zinc", ZINC, slice(months))
    return service


def latest(service, name):
    query = "SELECT forecast FROM latest_forecasts WHERE series = %s ORDER BY horizon"
    return np.array(service.column(query, name))


def scored(service, name):
    return np.array(
        service.query(
            """
        SELECT forecast, lower_80, upper_80, lower_95, upper_95 FROM forecasts
        WHERE series = %s AND model = 'published' AND is_scored ORDER BY origin, horizon
    """,
            name,
        )
    )


BASKET = {"basket": FORMULAS["basket"]}


def test_a_basket_has_its_members_history_and_forecasts_and_a_track_record(service):
    set_up(service, formulas=BASKET)
    assert not service.do(cycle.replay, date(2004, 8, 1), ["basket"]).failures
    prices = service.column(
        "SELECT value FROM prices WHERE series = 'basket' ORDER BY period"
    )
    np.testing.assert_allclose(prices, 3 * TIN.values + 2 * ZINC.values)
    np.testing.assert_allclose(
        latest(service, "basket"),
        3 * latest(service, "tin") + 2 * latest(service, "zinc"),
    )
    assert service.query("""
        SELECT DISTINCT model, unit FROM forecast_errors JOIN outlook USING (series)
        WHERE series = 'basket' ORDER BY 1
    """) == [("naive", "USD"), ("published", "USD")]
    service.run()
    assert not service.run().entries


def test_live_replayed_and_backtested_forecasts_of_a_formula_are_the_same(
    deploy, tmp_path
):
    live, replayed = deploy(), set_up(deploy())
    for months in range(56, 61):
        set_up(live, months)
        live.load("rate", RATE, RATE.periods <= TIN.known_on[months - 1])
        assert not live.do(cycle.run_cycle, ["in euros"]).failures
    replayed.load("rate", RATE)
    first = TIN.periods[55].item()
    assert not replayed.do(cycle.replay, first, ["in euros"]).failures
    np.testing.assert_array_equal(
        scored(live, "in euros"), scored(replayed, "in euros")
    )

    files = [
        write_prices(tmp_path / "metals.csv", {"tin": TIN, "zinc": ZINC}),
        write_prices(tmp_path / "rate.csv", {"rate": RATE}),
    ]
    config, executor = replayed.runtime.config, replayed.runtime.executor
    found = FileSeries(files, None, config)

    def backtest(per):
        request = Request(["published"], first, per=per)
        chosen = found.chosen(["in euros"])
        [result] = run_backtests(
            chosen, found.timelines, request, config, executor, print
        ).values()
        figures = np.stack([result.forecasts, *result.bounds], axis=-1)
        return figures[~np.isnan(result.forecasts)]

    np.testing.assert_array_equal(backtest(None), scored(replayed, "in euros"))
    np.testing.assert_array_equal(
        backtest("year"),
        replayed.query("""
        SELECT forecast, lower_80, upper_80, lower_95, upper_95 FROM outlook_history
        WHERE series = 'in euros' AND per = 'year' AND is_scored ORDER BY origin, label
    """),
    )


def test_a_member_that_ends_later_brings_an_update_with_its_known_prices(service):
    set_up(service, 58, BASKET)
    service.load("zinc", ZINC, slice(59))
    service.run()
    expected = 3 * latest(service, "tin") + 2 * np.array(
        [ZINC.values[58], latest(service, "zinc")[0]]
    )
    np.testing.assert_allclose(latest(service, "basket"), expected)
    assert service.query(
        "SELECT DISTINCT origin, kind FROM forecasts WHERE series = 'basket' ORDER BY 2"
    ) == [(date(2004, 10, 1), "live"), (date(2004, 10, 1), "update")]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("tin / (zinc - zinc)", "no price for 2000-01: it divides by zero"),
        ("tin + zink", "series.bad.formula, column 7: there is no series 'zink'"),
    ],
)
def test_a_formula_that_fails_does_so_alone(service, formula, message):
    set_up(service, formulas=BASKET | {"bad": {"formula": formula}})
    [failure] = service.do(cycle.run_cycle).failures
    assert (failure.series, message in failure.message) == ("bad", True)
    assert len(latest(service, "basket")) == 2
    for report in (
        service.load("tin", TIN),
        service.do(cycle.run_cycle, ["basket"]),
        service.do(withdraw, "tin", ["2004-12"]),
    ):
        assert not report.failures
        assert report.warnings[0].startswith("bad ")
    assert service.column("SELECT series FROM failures") == ["bad"]


def test_a_members_typo_is_mended_in_the_formula_too(deploy):
    service, clean = set_up(deploy(), 57, BASKET), set_up(deploy(), 57, BASKET)
    typo = monthly(TIN.values * np.where(np.arange(60) == 57, 3, 1))
    for one, tin in ((service, typo), (clean, TIN)):
        one.run()
        one.load("zinc", ZINC)
        one.load("tin", tin, slice(59))
        one.run()
        one.load("tin", TIN)
        one.run()
    for view in ("latest_forecasts", "forecast_errors", "outlook"):
        without = (*TIMING, "issue")
        assert service.view(view, without) == clean.view(view, without)


def errors(service):
    return service.query("""
        SELECT origin, horizon, kind, error FROM forecast_errors
        WHERE series = 'basket' AND model = 'published' ORDER BY 1, 2
    """)


def with_a_live_record(service):
    for months in (58, 59, 60):
        set_up(service, months, BASKET).run()
    assert {row[2] for row in errors(service)} == {"live"}
    return errors(service)


def test_a_changed_formula_voids_the_old_forecasts_until_it_is_changed_back(service):
    live = with_a_live_record(service)
    before = latest(service, "basket")
    service.configure(PINNED, series={"basket": {"formula": "3.1 * tin + 2 * zinc"}})
    service.run()
    assert service.column("SELECT n_void FROM series WHERE series = 'basket'") == [3]
    expected = 3.1 * scored(service, "tin") + 2 * scored(service, "zinc")
    np.testing.assert_allclose(scored(service, "basket")[:, 0], expected[:, 0])

    set_up(service, formulas=BASKET).run()
    assert errors(service) == live
    np.testing.assert_array_equal(latest(service, "basket"), before)


def test_a_members_new_unit_redefines_a_basket_until_it_is_undone(service):
    live = with_a_live_record(service)
    service.load("tin", monthly(TIN.values * 1000), accept=True)
    service.run()
    tin, zinc = (
        np.array(service.column(NEXT_ERRORS, name)) for name in ("tin", "zinc")
    )
    np.testing.assert_allclose(
        service.column(NEXT_ERRORS, "basket"), 3 * tin + 2 * zinc
    )

    service.do(undo, "tin")
    service.run()
    assert errors(service) == live


def test_a_formula_under_a_stored_name_spoils_neither_it_nor_its_baskets(service):
    set_up(service, formulas=BASKET).run()
    before = service.snapshot()
    service.configure(PINNED, series=BASKET | {"zinc": {"formula": "tin"}})
    [failure] = service.do(cycle.run_cycle).failures
    assert "zinc has prices of its own" in failure.message
    for view in ("prices", "forecasts", "selections"):
        assert service.view(view) == before[view]


def test_an_update_is_dated_by_a_members_provisional_price(service):
    service.set_today("2004-12-21")
    set_up(service, formulas=BASKET).run()
    assert service.query("""
        SELECT DISTINCT kind, data_through FROM latest_forecasts WHERE series = 'basket'
    """) == [("update", date(2004, 12, 21))]


def test_a_renamed_member_is_still_reported_with_its_daily_prices(service):
    set_up(service).load("rate", RATE)
    service.do(rename, "rate", "eurusd")
    with service.runtime.engine.connect() as connection:
        [formula] = calculations(connection, ["in euros"]).values()
    assert formula.members == {"basket": True, "eurusd": True}
    assert formula.knows_daily_prices


def test_renaming_a_member_changes_nothing_and_a_formula_takes_no_other_prices(service):
    set_up(service, formulas=BASKET).run()
    before = scored(service, "basket")
    service.do(rename, "tin", "Tin, LME")
    assert not service.run().entries
    np.testing.assert_array_equal(scored(service, "basket"), before)
    with pytest.raises(RefusedError, match="takes no other prices"):
        service.load("basket", TIN)
    with pytest.raises(RefusedError, match="Mend its members"):
        service.do(withdraw, "basket", ["2004-01"])


@pytest.mark.parametrize("runs_between", [False, True])
@pytest.mark.parametrize(
    "reinstated", [[["2004-10", "2004-11"]], [["2004-11"], ["2004-10"]]]
)
def test_reinstating_a_members_prices_brings_the_formulas_forecasts_back(
    service, runs_between, reinstated
):
    with_a_live_record(service)
    before = errors(service)
    service.do(withdraw, "tin", ["2004-10", "2004-11"])
    for periods in reinstated:
        if runs_between:
            service.run()
        service.do(reinstate, "tin", periods)
    service.run()
    assert errors(service) == before
    assert {error.kind for error in before} == {"live"}
    void = dict(service.query("SELECT series, n_void FROM series"))
    assert void["basket"] == void["tin"]


def test_a_formulas_forecast_stays_void_if_its_price_comes_back_as_another(service):
    with_a_live_record(service)
    service.do(withdraw, "tin", ["2004-11"])
    service.load("tin", monthly(TIN.values * np.where(np.arange(60) == 58, 1.01, 1)))
    service.run()
    void = dict(service.query("SELECT series, n_void FROM series"))
    assert void == {"basket": 1, "tin": 1, "zinc": 0}
