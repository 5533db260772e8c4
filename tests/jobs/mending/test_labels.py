import shlex

import pytest

from jobs import cycle
from jobs.loading.load import load
from jobs.mending.labels import acknowledge, rename
from service.errors import RefusedError
from service.sources.observations import Observations, Reading
from tests.series import PINNED, broken, daily, monthly, walk

PRICES = monthly(walk(60))


def test_a_renamed_series_keeps_its_track_record_source_and_settings(service):
    service.configure(PINNED, series={"Tin": {"horizon": 4}})
    service.load("Tin", PRICES, slice(-1))
    service.replay(PRICES.periods[-4])
    service.do(rename, "Tin", "tin")
    service.load("Tin", PRICES)
    report = service.run()

    assert not report.warnings
    assert service.column("SELECT series FROM series") == ["tin"]
    assert service.query(
        "SELECT count(DISTINCT origin), max(horizon) FROM forecasts"
    ) == [(4, 4)]
    assert service.column("SELECT DISTINCT cause FROM selections") == [
        "first selection"
    ]


def test_renaming_a_daily_series_changes_nothing_for_its_average(service):
    days = daily(walk(400, step=0.01))
    service.configure(PINNED, series={"monthly": {"average_of": "brent"}})
    service.load("brent", days)
    service.do(cycle.run_cycle, ["monthly"])
    before = service.view("forecasts")
    service.do(rename, "brent", "Brent crude")
    report = service.do(cycle.run_cycle, ["monthly"])
    assert (report.entries, report.warnings) == ([], [])
    assert service.view("forecasts") == before


def test_a_name_in_use_is_refused(service):
    service.load("tin", PRICES)
    service.load("zinc", PRICES)
    with pytest.raises(RefusedError, match="'zinc' already"):
        service.do(rename, "tin", "zinc")
    with pytest.raises(RefusedError, match=r"^tin has that name already\.$"):
        service.do(rename, "tin", "tin")

    service.do(rename, "zinc", "Zn")
    [warning] = service.do(rename, "tin", "zinc").warnings
    assert "zinc was the earlier name of Zn" in warning


@pytest.mark.parametrize(
    ("name", "renames"), [("tin", {}), ("my tin", {"Tin": "my tin"})]
)
def test_a_stored_series_that_comes_under_a_new_name_gets_a_warning(
    service, name, renames
):
    service.load("Tin", PRICES)
    reading = Reading(
        (Observations(name, PRICES.periods, PRICES.values, PRICES.frequency),)
    )
    [warning] = service.do(load, reading, "new.csv", False, renames).warnings
    assert shlex.split(warning)[-4:] == ["wavecast", "rename", "Tin", name]


def test_one_break_is_one_episode_and_acknowledging_it_does_not_cover_the_next(service):
    service.configure(PINNED)
    values = broken(60, 4, 36)
    values[92:98:2] *= 1.8
    prices = monthly(values)
    service.load("zinc", prices, slice(64))
    service.replay(prices.periods[55])
    service.do(acknowledge, "zinc", "A strike.")
    episodes = """
        SELECT max(acknowledgement), count(acknowledged_at) = count(*) AS is_seen
        FROM drift_flags GROUP BY episode ORDER BY episode
    """
    assert service.query(episodes) == [("A strike.", True)]
    assert "no open flag" in service.do(acknowledge, "zinc", None).warnings[0]

    service.load("zinc", prices)
    service.run()
    assert service.query(episodes) == [("A strike.", True), (None, False)]
