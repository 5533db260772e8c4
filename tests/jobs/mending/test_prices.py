from datetime import date

import numpy as np
import pytest

from jobs import cycle
from jobs.ingest import ingest_sources
from jobs.mending.prices import reinstate, undo, withdraw
from service.errors import RefusedError
from tests.series import PINNED, daily, monthly, walk, write_prices
from tests.views import TIMING

PRICES = monthly(walk(60, step=0.04) * 135)  # To 2004-12.
SCORES = ("forecast_errors", "origin_errors", "rolling_accuracy")


def with_price(index, factor):
    values = PRICES.values.copy()
    values[index] *= factor
    return monthly(values)


def started(service):
    """Six months of track record, to 2004-09."""
    service.configure(PINNED)
    service.load("copper", PRICES, slice(57))
    service.replay(PRICES.periods[51])
    return service


def scores(service, without=()):
    return [service.view(name, without) for name in SCORES]


def stored_prices(service):
    return service.column("SELECT value FROM prices ORDER BY series, period")


def counts(service):
    return service.query("SELECT n_void, n_withdrawn FROM series")[0]


def test_a_corrected_typo_leaves_the_track_record_of_a_database_that_never_saw_it(
    deploy,
):
    service, clean = started(deploy()), started(deploy())
    [warning] = service.load("copper", with_price(57, 2.33), slice(58)).warnings
    service.run()
    assert warning.endswith("wavecast withdraw copper 2004-10")
    assert service.query("SELECT FROM drift_flags WHERE resolved_at IS NULL")
    for one in (service, clean):
        for end in (58, 59):
            assert not one.load("copper", PRICES, slice(end)).warnings
            one.run()

    assert scores(service) == scores(clean)
    assert counts(service) == (1, 0)
    [void] = service.query(
        "SELECT DISTINCT origin, void_reason FROM forecasts WHERE is_void"
    )
    assert void.origin == date(2004, 10, 1)
    assert void.void_reason.endswith("for 2004-10 was corrected")
    assert service.query(
        "SELECT DISTINCT resolved_at IS NOT NULL AS is_over, "
        "void_reason FROM drift_flags"
    ) == [(True, void.void_reason)]


def test_an_ordinary_revision_voids_nothing(service):
    started(service)
    before = service.view("selections")
    service.load("copper", with_price(54, 1.08), slice(57))
    service.run()
    assert counts(service) == (0, 0)
    assert service.view("selections") == before


def test_withdrawing_a_miss_is_counted_and_spares_later_live_forecasts(
    service,
):
    started(service)
    for end in (58, 59, 60):
        service.load("copper", PRICES, slice(end))
        service.run()
    service.do(withdraw, "copper", ["2004-10"])
    service.run()

    assert counts(service) == (1, 1)
    assert not service.query(
        "SELECT FROM forecast_errors WHERE '2004-10-01' IN (period, origin)"
    )
    assert service.column(
        "SELECT DISTINCT kind FROM forecast_errors WHERE origin = '2004-11-01'"
    ) == ["live"]
    assert service.column("SELECT period FROM price_revisions WHERE is_withdrawn") == [
        date(2004, 10, 1)
    ]
    assert service.column("SELECT action FROM series_changes ORDER BY changed_at") == [
        "withdraw",
        "void",
    ]


def test_reinstating_a_price_brings_its_forecasts_back(service):
    before = scores(started(service))
    service.do(withdraw, "copper", ["2004-07..2004-09"])
    service.run()
    service.do(reinstate, "copper", ["2004-07..2004-09"])
    service.run()
    assert (scores(service), counts(service)) == (before, (0, 0))


def test_a_source_cannot_bring_a_withdrawn_price_back_but_can_correct_it(
    service, tmp_path
):
    service.configure(sources=[{"path": str(tmp_path / "prices.csv")}])

    def deliver(timeline, end):
        write_prices(
            tmp_path / "prices.csv", {"copper": monthly(timeline.values[:end])}
        )
        return service.do(ingest_sources)

    typo = with_price(57, 2)
    deliver(typo, 58)
    service.do(withdraw, "copper", ["2004-10-31"])
    [warning] = deliver(typo, 59).warnings
    assert warning.endswith("wavecast reinstate copper 2004-10")
    assert stored_prices(service) == np.delete(PRICES.values[:59], 57).tolist()
    deliver(PRICES, 59)
    deliver(typo, 60)
    assert stored_prices(service) == PRICES.values.tolist()


def test_an_undone_load_stays_out_until_its_source_corrects_it(service, tmp_path):
    service.configure(sources=[{"path": str(tmp_path / "prices.csv")}])

    def deliver(values):
        write_prices(tmp_path / "prices.csv", {"copper": monthly(values)})
        service.do(ingest_sources)

    wrong = with_price(55, 1.03).values
    deliver(PRICES.values[:57])
    deliver(wrong[:59])
    service.do(undo, "copper")
    assert stored_prices(service) == PRICES.values[:57].tolist()
    deliver(wrong)
    assert stored_prices(service) == [*PRICES.values[:57], PRICES.values[59]]
    deliver(PRICES.values)
    assert stored_prices(service) == PRICES.values.tolist()


def test_undoing_another_series_file_restores_the_live_track_record(service):
    started(service)
    service.load("copper", PRICES, slice(58), unit="USD/t")
    service.run()
    before = service.snapshot()
    service.load(
        "copper", monthly(walk(60, seed=8, step=0.2)), accept=True, unit="USD/kg"
    )
    service.run()
    service.do(undo, "copper")
    service.run()

    after = service.snapshot()
    for view in ("prices", "latest_forecasts", *SCORES):
        assert after[view] == before[view]


def test_a_typo_in_a_daily_price_is_mended_in_its_average_too(deploy):
    service, clean = deploy(), deploy()
    days = daily(walk(520, step=0.01))
    typo = daily(
        np.where(days.periods == np.datetime64("2016-10-31"), 3, 1) * days.values
    )
    for one, first in ((service, typo), (clean, days)):
        one.configure(PINNED, series={"monthly": {"average_of": "brent"}})
        one.load("brent", first)
        one.do(cycle.replay, date(2016, 8, 1), ["monthly"])
        one.load("brent", days)
        one.do(cycle.run_cycle, ["monthly"])
    assert scores(service, TIMING) == scores(clean, TIMING)
    assert service.column("SELECT n_void FROM series WHERE series = 'monthly'") == [2]


@pytest.mark.parametrize(
    ("act", "arguments", "message"),
    [
        (withdraw, ["copper", ["2004-09", "2009-01"]], "no price for 2009-01"),
        (withdraw, ["copper", ["last month"]], "write it like 2024-05"),
        (withdraw, ["copper", ["1990-01..2030-01"]], "wavecast remove copper"),
        (withdraw, ["coper", ["2004-09"]], "Did you mean 'copper'"),
        (reinstate, ["copper", ["2004-09"]], "no withdrawn price"),
        (undo, ["copper"], "no load but its first"),
    ],
)
def test_a_wrong_call_says_why_and_changes_nothing(service, act, arguments, message):
    service.load("copper", PRICES)
    before = service.snapshot()
    with pytest.raises(RefusedError, match=message):
        service.do(act, *arguments)
    assert service.snapshot() == before


def test_a_typo_among_origins_that_were_replayed_after_a_run_leaves_no_trace(deploy):
    right = monthly(walk(60))
    typo = monthly(right.values * np.where(np.arange(60) == 57, 3, 1))
    found = []
    for first_load in (typo, right):
        service = deploy()
        service.configure(PINNED)
        service.load("tin", first_load)
        service.run()
        service.replay(right.periods[55])
        service.load("tin", right)
        service.run()
        found.append(
            service.query("""
                SELECT origin, model, horizon, kind, forecast, upper_80 FROM forecasts
                WHERE is_scored ORDER BY 1, 2, 3
            """)
        )
    assert found[0] == found[1]
