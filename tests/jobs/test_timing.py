"""A forecast uses what was known when its own price was, live and in replay alike."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from jobs import cycle
from service.errors import RefusedError
from tests.series import PINNED, daily, monthly, months, walk

DAYS = daily(walk(880, seed=3, step=0.015), "2020-01-01")
MONTH_OF_DAY = DAYS.periods.astype("datetime64[M]")
N_MONTHS, FIRST_LIVE = 39, 35
"""The live months have a first, a 15th and a last at a weekend."""
FORECASTS = """
    SELECT model, origin, horizon, data_through, forecast, lower_80, upper_95
    FROM forecasts WHERE series = 'contract' AND is_scored ORDER BY 1, 2, 3
"""
ERRORS = """
    SELECT model, origin, horizon, error, naive_error, inside_80 FROM forecast_errors
    WHERE series = 'contract' ORDER BY 1, 2, 3
"""
PUBLISHED_ERRORS = """
    SELECT error FROM forecast_errors WHERE series = %s AND model = 'published'
    ORDER BY origin, horizon
"""


def contract(priced_at):
    """Monthly prices made from `DAYS`, and the day on which each was fixed."""
    prices, fixed_on = [], []
    for month in np.unique(MONTH_OF_DAY)[:N_MONTHS]:
        days, values = (
            one[month == MONTH_OF_DAY] for one in (DAYS.periods, DAYS.values)
        )
        fifteenth = np.searchsorted(days, month + np.timedelta64(14, "D"))
        place = {"start": 0, "middle": fifteenth}.get(priced_at, -1)
        prices.append(values.mean() if priced_at == "average" else values[place])
        is_month_end = place == -1
        fixed_on.append(
            (month + 1).astype("M8[D]") - 1 if is_month_end else days[place]
        )
    noise = np.random.default_rng(0).normal(1, 0.002, N_MONTHS)
    timeline = replace(
        monthly(7.3 * np.array(prices) * noise), periods=months(N_MONTHS, "2020-01")
    )
    return timeline, np.array(fixed_on)


def link(service, **settings):
    service.configure(PINNED, series={"contract": {"linked_to": "brent", **settings}})


def cycle_of_contract(service):
    assert not service.do(cycle.run_cycle, ["contract"]).failures


def replay_of_contract(service, origin):
    assert not service.do(cycle.replay, origin.item(), ["contract"]).failures


@pytest.mark.parametrize(
    ("priced_at", "settings"),
    [
        ("start", {}),
        ("middle", {}),
        ("average", {}),
        ("end", {}),
        ("start", {"priced_at": "start", "known_after_days": 9}),
        ("average", {"priced_at": "average", "known_after_days": 12}),
        ("end", {"priced_at": "end", "known_after_days": 5}),
    ],
)
def test_the_live_track_record_equals_the_replayed_one(deploy, priced_at, settings):
    live, replayed = deploy(), deploy()
    prices, fixed_on = contract(priced_at)
    published_on = fixed_on + settings.get("known_after_days", 0)
    link(live, **settings)
    for origin in range(FIRST_LIVE, N_MONTHS):
        live.set_today(published_on[origin])
        live.load("brent", DAYS, DAYS.periods <= published_on[origin])
        live.load("contract", prices, slice(origin + 1))
        cycle_of_contract(live)
    link(replayed, **settings)
    replayed.load("brent", DAYS)
    replayed.load("contract", prices)
    replay_of_contract(replayed, prices.periods[FIRST_LIVE])

    assert live.column("SELECT DISTINCT kind FROM forecast_errors") == ["live"]
    assert live.query(ERRORS) == replayed.query(ERRORS)
    assert live.query(FORECASTS) == replayed.query(FORECASTS)
    for row in live.query(FORECASTS):
        origin = prices.first_origin_from(np.datetime64(row.origin))
        assert row.data_through <= published_on[origin]
        assert row.data_through in DAYS.periods.tolist() or priced_at == "middle"
    [shown] = live.query("SELECT * FROM series WHERE series = 'contract'")
    assert shown.priced_at == priced_at.replace("middle", "day 15")
    assert shown.is_priced_at_inferred == (not settings)


def last_daily_against_naive(service):
    [ratio] = service.column("""
        SELECT sum(abs(error)) / sum(abs(naive_error)) FROM forecast_errors
        WHERE model = 'last_daily' AND horizon = 1
    """)
    return ratio


def test_a_replay_that_looked_ahead_is_made_again_once_the_timing_is_right(service):
    prices, _ = contract("start")
    link(service, priced_at="average")
    service.load("brent", DAYS)
    service.load("contract", prices)
    replay_of_contract(service, prices.periods[20])
    assert last_daily_against_naive(service) < 0.9

    link(service)
    report = service.do(cycle.run_cycle, ["contract"])
    assert last_daily_against_naive(service) == pytest.approx(1, abs=0.02)
    assert any(
        "follow the start of each month" in one.message for one in report.entries
    )


def test_a_formula_of_a_mistimed_series_is_replayed_again_too(service):
    prices, _ = contract("start")
    service.load("brent", DAYS)
    service.load("contract", prices)
    for priced_at in ("average", "start"):
        series = {
            "contract": {"linked_to": "brent", "priced_at": priced_at},
            "double": {"formula": "2 * contract"},
        }
        service.configure(PINNED, series=series)
        service.do(cycle.replay, prices.periods[-4].item(), ["double"])
    own, double = (np.array(service.column(PUBLISHED_ERRORS, name)) for name in series)
    np.testing.assert_allclose(double, 2 * own)
    assert len(own) == 5


def test_a_new_link_with_other_holidays_leaves_the_replays_as_they_are(service):
    prices, _ = contract("start")
    link(service, priced_at="start")
    service.load("brent", DAYS, DAYS.periods != np.datetime64("2023-02-01"))
    service.load("wti", DAYS)
    service.load("contract", prices)
    replay_of_contract(service, prices.periods[-3])
    before = service.query(ERRORS)
    link(service, priced_at="start", linked_to="wti")
    cycle_of_contract(service)
    assert service.query(ERRORS) == before
    assert service.column("SELECT action FROM series_changes") == ["settings"]


def test_daily_prices_after_a_price_of_the_first_bring_an_update(service):
    prices, _ = contract("start")
    link(service, priced_at="start")
    known = DAYS.periods <= np.datetime64("2023-03-20")
    service.load("brent", DAYS, known)
    service.load("contract", prices)
    cycle_of_contract(service)

    [update] = service.query("SELECT * FROM latest_forecasts WHERE horizon = 1")
    [live] = service.query(
        "SELECT * FROM forecasts WHERE kind = 'live' AND model = 'published' AND "
        "horizon = 1"
    )
    assert (update.kind, update.data_through) == ("update", date(2023, 3, 20))
    assert live.data_through == date(2023, 3, 1)
    move = DAYS.values[known][-1] / DAYS.values[DAYS.periods == live.data_through][0]
    assert update.forecast / live.forecast == pytest.approx(move, rel=0.01)
    # 12 of the 31 days until the next price are left.
    narrowing = np.log(update.upper_80 / update.lower_80) / np.log(
        live.upper_80 / live.lower_80
    )
    assert narrowing == pytest.approx(np.sqrt(12 / 31), rel=0.02)


PRICES = monthly(walk(60))  # To 2004-12.


def test_a_price_for_an_unfinished_month_is_provisional_and_never_scored(deploy):
    service, clean = deploy(), deploy()
    so_far = monthly(np.append(PRICES.values[:-2], PRICES.values[-2] * 1.02))
    for one in (service, clean):
        one.configure(PINNED)
        one.set_today("2004-11-21")
        one.load("tin", PRICES, slice(-2))
        one.run()
    [warning] = service.load("tin", so_far).warnings
    service.run()

    assert "2004-11 is provisional" in warning
    assert service.column("SELECT period FROM prices WHERE is_provisional") == [
        date(2004, 11, 1)
    ]
    assert service.query(
        "SELECT DISTINCT kind, origin, data_through, is_outdated FROM latest_forecasts"
    ) == [("update", date(2004, 11, 1), date(2004, 11, 21), False)]
    assert not service.query("SELECT FROM forecast_errors")

    for one in (service, clean):
        for today, end in (("2004-12-02", -1), ("2005-01-03", None)):
            one.set_today(today)
            one.load("tin", PRICES, slice(end))
            one.run()
    assert service.column("SELECT is_provisional FROM series") == [False]
    assert service.view("forecast_errors") == clean.view("forecast_errors")


@pytest.mark.parametrize(
    ("today", "settings", "is_provisional"),
    [
        ("2004-12-30", {}, True),
        ("2004-12-31", {}, False),
        ("2004-12-01", {"priced_at": "start"}, False),
        ("2004-12-20", {"priced_at": "end"}, True),
    ],
)
def test_a_price_is_final_from_its_pricing_day(
    service, today, settings, is_provisional
):
    service.configure(settings)
    service.set_today(today)
    service.load("tin", PRICES)
    assert service.column("SELECT is_provisional FROM series") == [is_provisional]


def test_a_forecast_from_a_price_that_proves_provisional_is_void(service):
    service.configure(PINNED | {"priced_at": "start"})
    service.set_today("2004-12-10")
    service.load("tin", PRICES)
    service.replay(PRICES.periods[-2])
    assert service.query("SELECT FROM forecast_errors")

    service.configure(PINNED)
    service.run()
    assert not service.query("SELECT FROM forecast_errors")
    assert service.query("SELECT is_provisional, n_void FROM series") == [(True, 1)]
    assert service.column("SELECT DISTINCT kind FROM latest_forecasts") == ["update"]


def test_a_series_with_only_a_provisional_price_waits(service):
    service.set_today("2000-01-10")
    service.load("tin", PRICES, slice(1))
    assert "until a price is final" in service.run().warnings[0]


def test_prices_from_the_future_are_held_but_tomorrows_is_not(service):
    service.set_today("2003-12-19")  # A Friday.
    service.load("tin", PRICES, slice(47))
    with pytest.raises(
        RefusedError, match="12 prices are dated 2004-01-01 to 2004-12-01"
    ):
        service.load("tin", PRICES)
    assert service.column("SELECT last_period FROM series") == [date(2003, 11, 1)]

    gas = daily(walk(30), "2003-11-19")
    service.load("gas", gas, gas.periods <= np.datetime64("2003-12-22"))
    assert not service.query("SELECT FROM prices WHERE is_provisional")
    with pytest.raises(RefusedError, match="in the future"):
        service.load("gas", gas)
