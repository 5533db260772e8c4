"""What drivers add to `published`, and how its mid-month updates fare.

    python benchmarks/drivers.py FILE --from 1995-01 --drivers FILE [--drivers FILE]...
    python benchmarks/drivers.py FILE --from 1995-01 --random-walks 40

Half of the random walks are daily, and half monthly. An update is made from each origin
with the prices up to days 10 and 20 of the next month.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from published import (
    INTERVALS,
    Run,
    arguments_parser,
    chosen_timelines,
    print_accuracy,
    print_intervals,
    run_each,
)

from jobs.cli.timelines import load_timelines
from service.forecasting.publishing.update import mid_period_update
from service.forecasting.state import Forecast, Issue
from service.series.arrays import Floats
from service.series.calendars import Calendar, Frequency
from service.series.inputs import Input
from service.series.timeline import Timeline

UPDATE_DAYS = (10, 20)


def random_walks(count: int) -> dict[str, Input]:
    days = np.arange("1960-01", "2030-01", dtype="datetime64[D]")
    periods = {
        Frequency.DAILY: days[np.is_busday(days)],
        Frequency.MONTHLY: np.unique(Frequency.MONTHLY.period_of(days)),
    }
    walks = {}
    for seed in range(count):
        frequency = list(periods)[seed % 2]
        shocks = np.random.default_rng(seed).normal(size=len(periods[frequency]))
        values = np.exp(np.cumsum(shocks) * 0.2 / np.sqrt(frequency.per_year))
        timeline = Timeline(periods[frequency], values, Calendar(frequency))
        walks[f"walk {seed}"] = timeline.as_input(f"walk {seed}")
    return walks


def updates(
    timeline: Timeline, drivers: Mapping[str, Input], run: Run, day: int
) -> Floats:
    """One step ahead. Rows: the price, naive, the forecast, its update and its bounds."""
    result = run[0]["published"]
    first = timeline.first_origin_from(result.origins[0])
    columns = []
    for row, origin in enumerate(range(first, len(timeline) - 1)):
        today = timeline.known_on[origin] + np.timedelta64(day, "D")
        known = {name: one.known_by(today) for name, one in drivers.items()}
        then = timeline.as_of(origin).driven_by(known)
        forecast = Forecast(result.forecasts[row], result.bounds[:, row], (), ())
        issue = Issue(
            origin=result.origins[row],
            origin_price=timeline.values[origin],
            kind="live",
            data_through=then.data_through(origin),
            periods=result.periods[row],
            forecasts={"published": forecast},
            digest="",
        )
        update = mid_period_update(then, issue)
        if update:
            moved = update.forecasts["published"]
            figures = result.actuals[row, 0], issue.origin_price, forecast.values[0]
            columns.append([*figures, moved.values[0], *moved.bounds[:, 0]])
    return np.array(columns).reshape(-1, 8).T


def print_updates(found: list[Floats], day: int) -> None:
    found = [one for one in found if one.size]
    errors = np.array([np.abs(one[1:4] - one[0]).mean(axis=1) for one in found])
    before, after = np.exp(np.log(errors[:, 1:] / errors[:, :1]).mean(axis=0))
    actual, *_ = pooled = np.hstack(found)
    held = [
        np.mean((pooled[4 + one.lower] <= actual) & (actual <= pooled[4 + one.upper]))
        for one in INTERVALS
    ]
    print(
        f"Day {day}: {len(actual):,} updates. Relative MAE {after:.3f}, and {before:.3f} "
        f"before. Ranges held {held[0]:.1%} and {held[1]:.1%}."
    )


def main() -> None:
    parser = arguments_parser(__doc__)
    parser.add_argument("--drivers", type=Path, action="append", default=[])
    parser.add_argument("--random-walks", type=int, default=0)
    parser.add_argument("--updates", type=int, help="score those of every n-th series")
    arguments = parser.parse_args()
    drivers = random_walks(arguments.random_walks)
    for file in arguments.drivers:
        drivers |= {
            name: one.as_input(name) for name, one in load_timelines(file).items()
        }
    plain = chosen_timelines(arguments)
    others = {name: {k: v for k, v in drivers.items() if k != name} for name in plain}
    timelines = {name: one.driven_by(others[name]) for name, one in plain.items()}
    runs = run_each(timelines, arguments)
    print_accuracy(runs, [1, 3, 6, 12])
    print_intervals(timelines, runs, [1, 6, 12])
    for day in UPDATE_DAYS if arguments.updates else ():
        names = list(plain)[:: arguments.updates]
        print_updates([updates(plain[n], others[n], runs[n], day) for n in names], day)


if __name__ == "__main__":
    main()
