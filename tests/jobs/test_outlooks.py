from datetime import date

import numpy as np
import pytest

from tests.series import PINNED, monthly, walk

PRICES = monthly(walk(62))  # To 2005-02.


def test_outlooks_are_kept_and_scored_when_their_year_ends(service):
    service.configure(PINNED)
    service.load("tin", PRICES, slice(58))
    service.run()
    [october] = service.query("SELECT * FROM outlook WHERE label = '2004'")
    asked = (
        "SELECT * FROM outlook_history WHERE label = '2004' AND origin = '2004-10-01'"
    )
    assert service.query(asked)[0].actual is None

    service.load("tin", PRICES)
    service.run()
    [scored] = service.query(asked)
    actual = PRICES.values[48:60].mean()
    naive = np.append(PRICES.values[48:58], [PRICES.values[57]] * 2).mean()
    assert (scored.kind, scored.is_scored, scored.n_known) == ("live", True, 10)
    assert (scored.error, scored.naive_error) == pytest.approx(
        (actual - october.forecast, actual - naive)
    )
    assert scored.inside_80 == (october.lower_80 <= actual <= october.upper_80)
    [now] = service.query("SELECT * FROM outlook WHERE label = '2006'")
    assert [now.previous_forecast] == service.column(
        "SELECT forecast FROM outlook_history WHERE label = '2006' AND origin = "
        "'2005-01-01'"
    )
    assert "stays flat" in now.note


def test_the_quantiles_in_sql_agree_with_the_bounds_of_both_views(service):
    service.configure(PINNED)
    service.load("tin", PRICES)
    service.run()
    rows = service.query("""
        SELECT ARRAY[lower_95, lower_80, upper_80, upper_95] AS bounds, ARRAY(
            SELECT value FROM forecast_quantiles AS q
            WHERE (q.per, q.first_period) = (shown.per, shown.first_period)
                AND quantile IN (0.025, 0.1, 0.9, 0.975) ORDER BY quantile)
        FROM (
            SELECT per, first_period, lower_95, lower_80, upper_80, upper_95
            FROM outlook
            UNION ALL
            SELECT 'period', period, lower_95, lower_80, upper_80, upper_95
            FROM latest_forecasts) AS shown
    """)
    assert len(rows) == 2 + 8 + 2
    np.testing.assert_allclose(*np.array(rows).transpose(1, 0, 2), rtol=1e-12)
    levels = service.column("SELECT DISTINCT quantile FROM forecast_quantiles")
    assert {step / 20 for step in range(1, 20)} <= set(levels)


def test_a_budget_gets_its_chance_without_a_new_issue(service):
    service.configure(PINNED)
    service.load("tin", PRICES)
    service.run()
    [year] = service.query("SELECT * FROM outlook WHERE label = '2006'")
    [quarter] = service.query("SELECT * FROM outlook WHERE label = '2006-Q1'")
    budget = {"2006": year.upper_80, "2006-Q1": quarter.lower_95}
    service.configure(PINNED, series={"tin": {"budget": budget}})
    service.run()
    chances = "SELECT label, chance_above_budget FROM outlook WHERE budget IS NOT NULL"
    assert dict(service.query(chances)) == pytest.approx(
        {"2006": 0.1, "2006-Q1": 0.975}
    )
    assert service.column("SELECT DISTINCT issue FROM forecasts") == [1]


def test_a_fiscal_year_takes_effect_at_once(service):
    service.configure(PINNED)
    service.load("tin", PRICES)
    service.run()
    service.configure(
        PINNED, series={"tin": {"year_starts": 7, "budget": {"2005": 90}}}
    )
    service.run()
    assert service.query("""
        SELECT label, first_period, n_known, budget FROM outlook WHERE per = 'year'
        ORDER BY 2
    """) == [
        ("2004/05", date(2004, 7, 1), 8, None),
        ("2005/06", date(2005, 7, 1), 0, 90),
    ]


def test_a_change_of_unit_converts_past_outlooks_and_their_actuals(service):
    service.configure(PINNED)
    service.load("tin", PRICES)
    service.replay(PRICES.periods[-5])
    errors = "SELECT error FROM outlook_history WHERE actual > 0 ORDER BY origin, label"
    before = service.column(errors)
    service.load("tin", monthly(1000 * PRICES.values), accept=True)
    assert before
    np.testing.assert_allclose(service.column(errors), 1000 * np.array(before))
