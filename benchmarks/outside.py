"""What a curve adds to `published`, and how outside forecasters fare beside it.

    python benchmarks/outside.py curve PRICES FORECASTS --series NAME...
    python benchmarks/outside.py scoreboard PRICES FORECASTS --series NAME...

FORECASTS is in the tidy form. Daily prices are averaged by month; `--rename OLD=NEW`
gives a series the name that FORECASTS has for it. The service runs with its default
settings at each origin from the first edition's month to the last's.
"""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from jobs.cli.timelines import FileSeries
from jobs.settings.config import Config
from service.forecasting.advance import advance
from service.forecasting.evaluation.backtest import Backtest, collect
from service.forecasting.evaluation.metrics import scores
from service.forecasting.evaluation.outside import Comparer, Published
from service.forecasting.evaluation.scoreboard import Scored, scoreboard
from service.forecasting.evaluation.verdict import Verdict, judge
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.policy import default_policy
from service.forecasting.state import Issue, State
from service.series.curves import CURVE, Curve
from service.series.timeline import Timeline

STEPS = (1, 3, 6, 12)


def curve_of(timeline: Timeline) -> Curve:
    curve = timeline.inputs.get(CURVE)
    if not isinstance(curve, Curve):
        raise SystemExit("FORECASTS has none for one of the series. Try --rename.")
    return curve


def without_curve(timeline: Timeline) -> Timeline:
    others = {name: one for name, one in timeline.inputs.items() if name != CURVE}
    return replace(timeline, inputs=others)


def issues_of(timeline: Timeline, days: Sequence[np.datetime64]) -> list[Issue]:
    """From the origin of the first of the two days to that of the second."""
    first, last = map(timeline.first_origin_from, days)
    origins = range(first, min(last + 1, len(timeline)))
    policy = default_policy(timeline.frequency).with_inputs_of(timeline)
    issues = advance(timeline, origins, State(), policy).issues
    return [issue for issue in issues if issue.kind != "update"]


def print_curve(name: str, timeline: Timeline) -> None:
    curve = curve_of(timeline)
    days, plain = (curve.periods[0], curve.periods[-1]), without_curve(timeline)
    issues = issues_of(timeline, days)
    results = {
        model: collect(timeline, issues, model)
        for model in (PUBLISHED, "curve", "last_daily", "naive")
        if model in issues[0].forecasts
    }
    before = collect(plain, issues_of(plain, days), PUBLISHED)
    print(f"\n{name}: origins {issues[0].origin} to {issues[-1].origin}\n")
    steps = " | ".join(f"h={step}" for step in STEPS)
    print(f"| Model | {steps} | Mean over h | In 80% | In 95% |")
    print("|---" * (len(STEPS) + 4) + "|")
    for model, result in (results | {"published, without the curve": before}).items():
        found = scores(result)
        ratios = np.array([one.relative_mae for one in found])
        held = np.mean([(one.coverage_80, one.coverage_95) for one in found], axis=0)
        cells = [f"{one:.3f}" for one in (*ratios[np.array(STEPS) - 1], ratios.mean())]
        print("|", " | ".join([model, *cells, *(f"{one:.1%}" for one in held)]), "|")
    gain = compared(results[PUBLISHED], before)
    print(f"\nWith the curve against without: {gain.size}, p = {gain.p_value or 1:.2f}")


def compared(one: Backtest, other: Backtest) -> Verdict:
    """On each origin's errors, added up over the steps."""
    own, theirs = (
        np.nansum(np.abs(each.actuals - each.forecasts), axis=1)
        for each in (one, other)
    )
    return judge(own, theirs, np.zeros(len(own), bool), one.forecasts.shape[1])


def as_published(issue: Issue) -> Published:
    averages = issue.outlook.averages if issue.outlook else ()
    outlook: Mapping[tuple[date, date], float] = {
        (
            one.span.first_period.astype(date),
            one.span.last_period.astype(date),
        ): one.value
        for one in averages
    }
    return Published(
        origin=issue.origin,
        origin_price=issue.origin_price,
        kind=issue.kind,
        data_through=issue.data_through,
        periods=issue.periods,
        values=issue.forecasts[PUBLISHED].values,
        outlook=outlook,
    )


def print_scoreboard(name: str, timeline: Timeline) -> None:
    """wavecast does not see the forecasts that it is compared with."""
    curve, plain = curve_of(timeline), without_curve(timeline)
    issues = issues_of(plain, (curve.periods[0] - 31, curve.periods[-1]))
    comparer, theirs = Comparer(plain, list(map(as_published, issues))), curve.outside
    found = [comparer.compare(theirs[rows]) for rows in theirs.rows_by_day().values()]
    through = np.array([one.data_through for one in found], dtype="datetime64[D]")
    scored = Scored(
        theirs=theirs,
        actual=np.concatenate([one.actual for one in found]),
        published=np.concatenate([one.published for one in found]),
        naive=np.concatenate([one.naive for one in found]),
        data_through=np.repeat(through, [len(one.actual) for one in found]),
        is_replay=np.ones(len(theirs), dtype=bool),
    )
    board = scoreboard("The forecaster", scored)
    print(f"\n{name}: editions of {curve.periods[0]} to {curve.periods[-1]}\n")
    print("| For | Periods | Theirs ÷ naive's | Ours ÷ naive's | Theirs against ours |")
    print("|---" * 5 + "|")
    for line in board.lines:
        if line.published_mae is not None and line.against_published:
            print(
                f"| {line.subject} | {line.n_periods} | {line.mae / line.naive_mae:.3f} "
                f"| {line.published_mae / line.naive_mae:.3f} "
                f"| {line.against_published.words} |"
            )
    print("", *board.remarks, sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("curve", "scoreboard"))
    parser.add_argument("prices", type=Path)
    parser.add_argument("forecasts", type=Path)
    parser.add_argument("--series", action="append", required=True)
    parser.add_argument("--rename", action="append", default=[])
    given = parser.parse_args()
    files = [given.prices, given.forecasts]
    found = FileSeries(files, {"rename": given.rename}, Config())
    report = print_curve if given.what == "curve" else print_scoreboard
    for name, timeline in found.chosen(given.series, "monthly").items():
        report(name, timeline)


if __name__ == "__main__":
    main()
