"""What the cycle gives the drift detectors, and the flags that it stores."""

import numpy as np

from jobs.monitor import monitor
from service.store.prices import catalogue
from service.store.results.forecasts import load_issued
from tests.jobs.cycle.stored import PRICES, stored_forecasts
from tests.series import PINNED, broken, monthly, walk
from tests.views import TIMING


def test_a_break_in_progress_is_flagged_when_the_replay_comes_after_the_first_run(
    service,
):
    timeline = monthly(broken(60, 3, 0))
    service.load("zinc", timeline)
    service.run()
    service.replay(timeline.periods[55])
    service.run()
    assert service.query(
        "SELECT 1 FROM drift_flags WHERE detector = 'error' AND model = 'published'"
    )


def test_drift_is_given_the_published_ranges_at_every_step_as_they_were_stored(service):
    service.configure(PINNED)
    service.load("zinc", monthly(walk(20)))
    service.run()
    with service.runtime.engine.connect() as connection:
        zinc = catalogue.list_series(connection)["zinc"]
        loaded = load_issued(connection, {zinc.id: (PRICES.periods[-1], 1)})
    [figures] = loaded[zinc.id].unpack().figures["published"]
    stored = stored_forecasts(service, "zinc", "published")
    np.testing.assert_array_equal(figures, stored.T)


def test_a_flag_replayed_behind_stored_forecasts_ends_where_its_episode_did(service):
    timeline = monthly(broken(60, 3, 25))
    service.load("zinc", timeline)
    service.replay(timeline.periods[64])
    service.replay(timeline.periods[55])
    ends = [
        row.resolved_origin
        for row in service.query("SELECT * FROM drift_flags WHERE detector = 'error'")
    ]
    assert ends
    assert all(end and end < timeline.periods[-1].item() for end in ends)


def test_monitoring_before_a_catch_up_does_not_flag_one_break_twice(deploy):
    timeline, flags = monthly(broken(60, 4, 0)), []
    for jobs_before in ([monitor], []):
        service = deploy()
        service.configure(PINNED)
        service.load("zinc", timeline, slice(60))
        service.replay(timeline.periods[57])
        service.load("zinc", timeline)
        for job in jobs_before:
            assert "wavecast run catches up" in service.do(job).warnings[0]
        service.run()
        flags.append(service.view("drift_flags", TIMING))
    assert flags[0] == flags[1] != []
