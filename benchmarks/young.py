"""The accuracy of `published` on series that have only three years of prices.

    python benchmarks/young.py FILE --from 1995-01

Every fourth year, a series starts again from its last 36 months. Its next 12 origins
are scored. The years are staggered over the series.
"""

from dataclasses import replace

import numpy as np
from published import arguments_parser, chosen_timelines, geometric_mean

from jobs.cli.options import parse_day
from service.forecasting.advance import advance
from service.forecasting.evaluation.backtest import collect
from service.forecasting.evaluation.metrics import scores
from service.forecasting.policy import default_policy
from service.forecasting.state import Issue, State
from service.series.timeline import Timeline

MONTHS, ORIGINS, EVERY = 36, 12, 48


def young_issues(timeline: Timeline, first: int) -> list[Issue]:
    policy = replace(default_policy(timeline.frequency), year_starts=None)
    issues = []
    for origin in range(first, len(timeline) - ORIGINS, EVERY):
        rows = slice(origin + 1 - MONTHS, origin + ORIGINS)
        young = Timeline(
            timeline.periods[rows], timeline.values[rows], timeline.calendar
        )
        issues += advance(young, range(MONTHS - 1, len(young)), State(), policy).issues
    return issues


def main() -> None:
    arguments = arguments_parser(__doc__).parse_args()
    since = np.datetime64(parse_day(arguments.since))
    ratios: dict[str, list[list[float | None]]] = {}
    for place, timeline in enumerate(chosen_timelines(arguments).values()):
        first = max(timeline.first_origin_from(since), MONTHS) + place * ORIGINS % EVERY
        issues = young_issues(timeline, first)
        for model in issues[0].forecasts:
            found = scores(collect(timeline, issues, model))
            ratios.setdefault(model, []).append([one.relative_mae for one in found])
    print("| Model | h=1 | Mean over h |\n|---|---|---|")
    for model, table in ratios.items():
        pooled = geometric_mean(np.array(table))
        print(f"| {model} | {pooled[0]:.3f} | {pooled.mean():.3f} |")


if __name__ == "__main__":
    main()
