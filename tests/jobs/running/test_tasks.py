import pickle

import numpy as np

from jobs.running.tasks import Task, with_recent_drivers
from service.forecasting.advance import advance
from service.forecasting.state import State
from service.store.results.packed_forecasts import PackedForecasts
from tests.series import monthly, quick_policy, walk


def test_a_refit_is_sent_only_the_drivers_recent_figures_and_gives_the_same():
    leaders = {str(seed): monthly(walk(701, seed), "1959-12") for seed in range(8)}
    follower = monthly(leaders["0"].values[:-1] * walk(700, 9, 0.005), "1960-01")
    whole = follower.driven_by(
        {name: one.as_input(name) for name, one in leaders.items()}
    )
    policy = quick_policy(models=("driven",)).with_inputs_of(whole)
    [selection] = advance(whole, [697], State(), policy, ["select"]).selections

    sent = with_recent_drivers(whole, 698)
    assert len(pickle.dumps(sent.drivers)) < 0.4 * len(pickle.dumps(whole.drivers))
    tasks = [
        Task(timeline, [698, 699], policy, None, (), PackedForecasts([]))
        for timeline in (whole, sent)
    ]
    issues = [
        advance(
            one.timeline, one.origins, State(selection), policy, ["forecast"]
        ).issues
        for one in tasks
    ]
    for expected, issue in zip(*issues, strict=True):
        assert (issue.digest, issue.data_through) == (
            expected.digest,
            expected.data_through,
        )
        for model, forecast in expected.forecasts.items():
            np.testing.assert_array_equal(
                issue.forecasts[model].values, forecast.values
            )
            np.testing.assert_array_equal(
                issue.forecasts[model].bounds, forecast.bounds
            )
