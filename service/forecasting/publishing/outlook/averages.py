"""The outlook: the average price of each quarter and year, with its distribution.

The average of several periods' bounds is no bound of their average. So each path of
future prices is averaged, and the quantiles are those of these averages.
"""

from collections.abc import Sequence

import numpy as np

from service.forecasting.numerics.paths import quantiles_of, scores_of_one
from service.forecasting.numerics.quantiles import SCORES
from service.forecasting.publishing.outlook.daily import DailyAverages
from service.forecasting.publishing.outlook.formula import (
    CONFIGURATION,
    Paths,
    around,
    formula_paths,
    steps_of,
)
from service.forecasting.publishing.outlook.prospect import (
    Known,
    as_published,
    prospect_of,
)
from service.forecasting.state import Issue, Outlook, SpanForecast
from service.series.arrays import Ints
from service.series.calendars import Frequency
from service.series.history import History
from service.series.inputs import Input
from service.series.spans import Span, span_frequency, spans_from


def make_outlook(
    history: History, issue: Issue, model: str, year_starts: int
) -> Outlook:
    """The outlook by one of the issue's models. `history` has the final prices."""
    forecast = issue.forecasts[model]
    frequency = span_frequency(history.calendar.frequency)
    daily = None
    if history.calendar.frequency is Frequency.DAILY:
        days = history.periods
        daily = DailyAverages(
            Input("", days, history.values, days, history.calendar), frequency
        )
    known = daily.known if daily else Known.of(history)
    coming = _coming(history, issue, known)
    spans = spans_from(frequency, frequency.first_day(coming[:1])[0], year_starts)
    through = int(frequency.number(np.array([spans[-1].last_period]))[0])
    steps, horizon = through + 1 - known.next_number, len(forecast.values)

    if forecast.configurations[0] == CONFIGURATION:
        paths = formula_paths(history, horizon)
        own_steps = steps_of(history, horizon)
        per_period = around(forecast.values, quantiles_of(paths.prices[own_steps]))
        horizon = int(own_steps[-1]) + 1
    else:
        own = issue.as_supplied(model)
        prospect = (
            daily.prospect(through) if daily else prospect_of(history, own, through)
        )
        paths = Paths(prospect.centre, prospect.prices(scores_of_one(steps)))
        published = as_published(known, forecast.values, forecast.bounds)
        per_period = published.prices(np.tile(SCORES, (horizon, 1)))
        horizon = prospect.horizon
    return Outlook(
        _averages(spans, coming, known, paths, horizon, issue.origin_price, frequency),
        per_period,
    )


def _coming(history: History, issue: Issue, known: Known) -> Ints:
    """The numbers of the periods after `known` that will have a price, for three years."""
    calendar = history.calendar
    frequency = span_frequency(calendar.frequency)
    if calendar.frequency is Frequency.DAILY:
        return _coming_months(history, known)
    # Those up to an update's origin have provisional prices.
    soon = history.future(3 * frequency.per_year)
    later = calendar.following(issue.periods, 3 * frequency.per_year)
    periods = [
        soon[soon < issue.origin],
        np.array([issue.origin]),
        issue.periods,
        later,
    ]
    numbers = frequency.number(np.concatenate(periods))
    return numbers[numbers >= known.next_number]


def _coming_months(history: History, known: Known) -> Ints:
    """Of a daily series. A month that is mostly out of season has no average."""
    months, calendar = Frequency.MONTHLY, history.calendar
    [current] = months.number(history.periods[-1:])
    numbers = max(current, known.next_number) + np.arange(4 * months.per_year)
    if calendar.season is None:
        return numbers
    is_in_season = calendar.season.holds(months.middle_day(months.first_day(numbers)))
    if numbers[0] == current:
        is_in_season[0] &= months.number(history.future(1))[0] == current
    return numbers[is_in_season] if is_in_season.any() else numbers


def _averages(
    spans: Sequence[Span],
    coming: Ints,
    known: Known,
    paths: Paths,
    horizon: int,
    last_price: float,
    frequency: Frequency,
) -> tuple[SpanForecast, ...]:
    """Periods that are skipped, or from before the series began, are left out."""
    ends = np.array([[span.first_period, span.last_period] for span in spans])
    firsts, lasts = frequency.number(ends).T[:, :, None]
    # Both have a row for each span, and mark the periods that belong to it.
    coming = coming[coming <= lasts.max()]
    in_future = (coming >= firsts) & (coming <= lasts)
    recent = slice(max(0, firsts.min() - known.first_number), None)
    past = np.arange(known.first_number, known.next_number)[recent]
    in_past = (past >= firsts) & ~known.is_skipped[recent]

    steps = coming - known.next_number
    n_coming = in_future.sum(axis=1)
    counts = np.maximum(in_past.sum(axis=1) + n_coming, 1)
    known_totals = in_past @ known.values[recent]
    centres = (known_totals + in_future @ paths.centre[steps]) / counts
    totals = quantiles_of(in_future.astype(np.float64) @ paths.prices[steps])
    quantiles = around(centres, (known_totals[:, None] + totals) / counts[:, None])
    n_known = (in_past & known.is_observed[recent]).sum(axis=1)
    n_beyond = in_future[:, steps >= horizon].sum(axis=1)
    naive = (known_totals + n_coming * last_price) / counts
    return tuple(
        SpanForecast(
            span=spans[row],
            n_periods=int(counts[row]),
            n_known=int(n_known[row]),
            n_beyond_horizon=int(n_beyond[row]),
            value=float(centres[row]),
            naive=float(naive[row]),
            quantiles=quantiles[row],
        )
        for row in np.flatnonzero(n_coming).tolist()
    )
