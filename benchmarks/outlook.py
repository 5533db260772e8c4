"""How often the ranges of averages and of baskets hold, and their Winkler scores.

    python benchmarks/outlook.py FILE --from 1995-01 [--unlike FILE] [--cache FOLDER]

It takes the arguments of published.py, and shares its cache. The scores are checked
against the library scoringrules, which must be installed. Daily series get no baskets.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import scoringrules
from published import INTERVALS, arguments_parser, chosen_timelines, run_each

from jobs.cli.options import parse_day
from service.forecasting.evaluation.backtest import Backtest, collect, collect_averages
from service.forecasting.evaluation.metrics import coverage, winkler
from service.forecasting.models.spec import NAIVE, PUBLISHED
from service.forecasting.publishing.intervals import naive_widths
from service.forecasting.publishing.outlook.averages import make_outlook
from service.forecasting.publishing.outlook.formula import formula_forecast
from service.forecasting.state import Forecast, Issue
from service.series.arrays import Bools, Floats
from service.series.calculation import calculated, with_forecasts
from service.series.calendars import Frequency
from service.series.formulas.parsing import parse_formula
from service.series.history import History
from service.series.timeline import Timeline

BASKETS, MEMBERS, SEED = 30, 4, 0
YEAR = 260  # Of daily prices, before the first outlook.

Scored = tuple[Floats, Floats]
"""Actual averages, and their bounds with shape (4, n). Both ÷ naive's forecast."""


def issues_of(timeline: Timeline, result: Backtest) -> list[Issue]:
    """The issues behind a backtest of `published`."""
    steps = result.forecasts.shape[1]
    issues = []
    for row, origin in enumerate(result.origins):
        own = Forecast(
            result.forecasts[row],
            result.bounds[:, row],
            (PUBLISHED,) * steps,
            (None,) * steps,
        )
        issues.append(_issue(timeline.history(timeline.first_origin_from(origin)), own))
    return issues


def daily_issues(timeline: Timeline, since: np.datetime64) -> list[Issue]:
    """Naive's, from each month's last day. A daily series' outlook uses no model."""
    months = Frequency.MONTHLY.number(timeline.periods)
    origins = np.flatnonzero(np.diff(months))
    issues = []
    for origin in origins[origins >= max(timeline.first_origin_from(since), YEAR)]:
        history = timeline.history(origin)
        last = history.values[-1:]
        bounds = naive_widths(history, 1).bounds(last, np.ones(1))
        issues.append(_issue(history, Forecast(last, bounds, (NAIVE,), (None,))))
    return issues


def _issue(history: History, published: Forecast) -> Issue:
    origin, price = history.periods[-1], float(history.values[-1])
    periods = history.future(len(published.values))
    naive = replace(published, values=np.full(len(periods), price))
    forecasts = {PUBLISHED: published, NAIVE: naive}
    issue = Issue(origin, price, "replay", origin, periods, forecasts, digest="")
    return replace(
        issue, outlook=make_outlook(history, issue, PUBLISHED, year_starts=1)
    )


def selections(result: Backtest, per: str) -> Iterator[tuple[str, Bools]]:
    """The groups that are reported, by the steps to the end of the span."""
    steps = np.arange(1, result.forecasts.shape[1] + 1)
    is_scored = ~np.isnan(result.actuals)
    yield f"{per}s", is_scored
    yield f"{per}s that end within 12 months", is_scored & (steps <= 12)
    yield f"{per}s that end later", is_scored & (steps > 12)


def pooled(results: Sequence[Backtest], per: str) -> dict[str, Scored]:
    found: dict[str, list[Floats]] = {}
    for result in results:
        figures = np.array([result.actuals, *result.bounds]) / np.abs(result.naive)
        for name, is_counted in selections(result, per):
            found.setdefault(name, []).append(figures[:, is_counted])
    joined = {name: np.concatenate(parts, axis=1) for name, parts in found.items()}
    return {name: (figures[0], figures[1:]) for name, figures in joined.items()}


def checked_winkler(
    actual: Floats, lower: Floats, upper: Floats, level: float
) -> float:
    ours = winkler(actual, lower, upper, level)
    theirs = scoringrules.interval_score(actual, lower, upper, 1 - level).mean()
    if not np.isclose(ours, theirs, rtol=1e-9):
        raise SystemExit(
            f"Our Winkler score is {ours}, but scoringrules gives {theirs}."
        )
    return ours


def figures_of(scored: Scored) -> tuple[list[float], list[float]]:
    """Coverage and Winkler score, at 80% and 95%."""
    actual, bounds = scored
    sides = [(bounds[one.lower], bounds[one.upper], one.level) for one in INTERVALS]
    return (
        [coverage(actual, lower, upper) for lower, upper, _ in sides],
        [checked_winkler(actual, *side) for side in sides],
    )


def print_series(
    timelines: Mapping[str, Timeline], issues: Mapping[str, list[Issue]]
) -> None:
    print(f"\nAverages of {len(timelines)} series\n")
    print(
        "| Averages | n | 80% held | 95% held | Winkler, 80% | 95% |\n"
        + "|---" * 6
        + "|"
    )
    for per in ("quarter", "year"):
        results = [
            collect_averages(timeline, issues[name], PUBLISHED, per, year_starts=1)
            for name, timeline in timelines.items()
        ]
        for group, scored in pooled(results, per).items():
            held, scores = figures_of(scored)
            cells = [f"{share:.1%}" for share in held] + [
                f"{one:.3f}" for one in scores
            ]
            print(f"| {group} | {len(scored[0]):,} | {' | '.join(cells)} |")


def basket_results(
    members: Mapping[str, Timeline], issues: Mapping[str, list[Issue]]
) -> dict[str, tuple[Backtest, Floats]]:
    """By kind of span, a basket's backtest and the sum of its members' bounds.

    The members cost the same at the first origin that they all have.
    """
    first = max(issues[name][0].origin for name in members)
    last = min(issues[name][-1].origin for name in members)
    own = {
        name: [one for one in issues[name] if first <= one.origin <= last]
        for name in members
    }
    amounts = {name: 1 / own[name][0].origin_price for name in members}
    text = " + ".join(f"{amount!r} * [{name}]" for name, amount in amounts.items())
    inputs = {name: one.as_input(name) for name, one in members.items()}
    basket = calculated(
        parse_formula(text), inputs, next(iter(members.values())).frequency
    )
    made, per_period = [], []
    for together in zip(*own.values(), strict=True):
        origin, periods = together[0].origin, together[0].periods
        supplied = {
            name: [issue.as_supplied(PUBLISHED)]
            for name, issue in zip(own, together, strict=True)
        }
        history = with_forecasts(basket, supplied).history(
            basket.first_origin_from(origin)
        )
        forecast = formula_forecast(history, len(periods))
        made.append(_issue(history, forecast))
        per_period.append([one.forecasts[PUBLISHED].bounds for one in together])
    added = np.einsum("m,omth->toh", list(amounts.values()), per_period)
    results = {"month": (collect(basket, made, PUBLISHED), added)}
    for per in ("quarter", "year"):
        added = sum(
            amounts[name]
            * collect_averages(timeline, own[name], PUBLISHED, per, 1).bounds
            for name, timeline in members.items()
        )
        results[per] = (collect_averages(basket, made, PUBLISHED, per, 1), added)
    return results


def print_baskets(
    timelines: Mapping[str, Timeline], issues: Mapping[str, list[Issue]]
) -> None:
    names, random = sorted(timelines), np.random.RandomState(SEED)
    baskets = [
        basket_results(
            {
                name: timelines[name]
                for name in random.choice(names, MEMBERS, replace=False).tolist()
            },
            issues,
        )
        for _ in range(BASKETS)
    ]
    print(f"\n{BASKETS} baskets of {MEMBERS}, beside adding their members' bounds\n")
    print(
        "| Averages | 80% held | 95% held | Added: 80% held | 95% held "
        "| Winkler better by, 80% | 95% |\n" + "|---" * 7 + "|"
    )
    for per in ("month", "quarter", "year"):
        ours = pooled([basket[per][0] for basket in baskets], per)
        added = pooled(
            [replace(one[per][0], bounds=one[per][1]) for one in baskets], per
        )
        for group in list(ours)[: 1 if per == "month" else None]:
            held, scores = figures_of(ours[group])
            added_held, added_scores = figures_of(added[group])
            gains = 1 - np.array(scores) / added_scores
            cells = " | ".join(f"{share:.1%}" for share in (*held, *added_held, *gains))
            print(f"| {group} | {cells} |")


def main() -> None:
    arguments = arguments_parser(__doc__).parse_args()
    timelines = chosen_timelines(arguments)
    if all(one.frequency is Frequency.DAILY for one in timelines.values()):
        since = np.datetime64(parse_day(arguments.since))
        issues = {name: daily_issues(one, since) for name, one in timelines.items()}
        print_series(timelines, issues)
        return
    runs = run_each(timelines, arguments)
    issues = {
        name: issues_of(timelines[name], results[PUBLISHED])
        for name, (results, _) in runs.items()
    }
    print_series(timelines, issues)
    print_baskets(timelines, issues)


if __name__ == "__main__":
    main()
