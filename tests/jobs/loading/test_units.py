import numpy as np
import pytest

from jobs.mending.prices import undo
from service.errors import RefusedError
from tests.series import PINNED, monthly, walk

PRICES = monthly(walk(60).round(2))
LAST_YEAR = slice(-12, None)


def stored_prices(service):
    return np.array(service.column("SELECT value FROM prices ORDER BY period"))


@pytest.mark.parametrize("factor", [1000, 0.01, 2.2046])
def test_a_change_of_unit_in_the_last_months_converts_the_older_prices(service, factor):
    service.load("tin", PRICES)
    scaled = monthly(PRICES.values * factor)
    with pytest.raises(RefusedError, match=f"its 48 other prices by {factor}"):
        service.load("tin", scaled, LAST_YEAR)
    service.load("tin", scaled, LAST_YEAR, accept=True)
    np.testing.assert_allclose(stored_prices(service), scaled.values, rtol=1e-14)
    assert not service.load("tin", scaled).entries


def test_undo_takes_a_change_of_unit_back(service):
    service.configure(PINNED)
    service.load("tin", PRICES, unit="USD/kg")
    service.replay(PRICES.periods[-4])
    before = service.snapshot()
    service.load(
        "tin", monthly(PRICES.values * 1000), LAST_YEAR, accept=True, unit="USD/t"
    )
    service.run()
    service.do(undo, "tin")
    service.run()
    after = service.snapshot()
    for view in ("series", "prices", "latest_forecasts", "rolling_accuracy"):
        assert after[view] == before[view]


def test_correcting_a_run_of_slipped_points_is_no_change_of_unit(service):
    service.load("tin", PRICES, slice(-4))
    service.load("tin", monthly(PRICES.values * 100), slice(-4, None), accept=True)
    service.load("tin", PRICES, slice(-4, None))
    np.testing.assert_array_equal(stored_prices(service), PRICES.values)


def test_a_few_uneven_revisions_convert_nothing_else(service):
    service.load("tin", PRICES)
    revised = PRICES.values * np.append(np.ones(57), [1.06, 1.08, 1.07])
    service.load("tin", monthly(revised), slice(-3, None), accept=True)
    np.testing.assert_array_equal(stored_prices(service), revised)


def test_a_new_unit_with_no_price_repeated_is_not_taken_in_silence(service):
    service.load("tin", PRICES, slice(-2), unit="USD/kg")
    scaled = monthly(PRICES.values * 1000)
    report = service.load("tin", scaled, slice(-2, None), accept=True, unit="USD/t")
    assert any("older prices are still in USD/kg" in one for one in report.warnings)
