"""Times the computing on one series after another, for computing.py.

It runs under release 0.1.0 too. For each line of input, a series as JSON, it prints
the CPU seconds of each case.
"""

import json
import pickle
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from service.forecasting.policy import default_policy

IS_RELEASE = find_spec("service.series") is None
if IS_RELEASE:
    from service.forecasting.calendars import Calendar, Frequency
    from service.forecasting.records import State
    from service.forecasting.steps import advance
    from service.forecasting.timeline import Timeline
else:
    from service.forecasting.advance import advance
    from service.forecasting.state import State, as_issued
    from service.series.calendars import Calendar, Frequency
    from service.series.timeline import Timeline

POLICY = default_policy(Frequency.MONTHLY)
REFITS, ISSUES_KEPT = 20, 48


def seconds_of(work: Callable[..., object], *arguments: object) -> float:
    started = time.process_time()
    work(*arguments)
    return time.process_time() - started


def measure(dates: list[str], prices: list[float], first: int) -> dict[str, float]:
    def timeline() -> Timeline:
        periods = np.array(dates, dtype="datetime64[D]")
        return Timeline(periods, np.array(prices), Calendar(Frequency.MONTHLY))

    last = len(prices) - 1
    selection = seconds_of(advance, timeline(), [last], State(), POLICY, ["select"])

    # As `backtest` does, this leaves out the outlook.
    policy = POLICY if IS_RELEASE else replace(POLICY, year_starts=None)
    started = time.process_time()
    outcome = advance(timeline(), range(first, last), State(), policy)
    backtest = (time.process_time() - started) / (last - first)

    if IS_RELEASE:
        issued = tuple(issue.as_past() for issue in outcome.issues[-ISSUES_KEPT:])
    else:
        issued = as_issued(outcome.issues[-ISSUES_KEPT:])
    # Each refit gets fresh objects, as in a worker, so none finds another's results.
    stored = pickle.dumps((State(outcome.selections[-1], (), issued), POLICY))
    refits = [
        seconds_of(
            advance, timeline(), [last], *pickle.loads(stored), ["monitor", "forecast"]
        )
        for _ in range(REFITS)
    ]
    return {
        "A refit": float(np.mean(refits)),
        "A first selection": selection,
        "An origin of `published`": backtest,
    }


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(measure(**json.loads(line))), flush=True)
