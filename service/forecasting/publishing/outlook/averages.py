"""The outlook: the average price of each quarter and year, with its distribution.

The average of several periods' bounds is no bound of their average. So each path of
future prices is averaged, and the quantiles are those of these averages.
"""

import numpy as np

from service.forecasting.numerics.paths import quantiles_of, scores_of_one
from service.forecasting.numerics.quantiles import LEVELS, t4_quantile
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
        per_period = published.prices(np.tile(t4_quantile(LEVELS), (horizon, 1)))
        horizon = prospect.horizon
    averages = []
    for span in spans:
        first, last = frequency.number(np.array([span.first_period, span.last_period]))
        steps_in_span = coming[(coming >= first) & (coming <= last)] - known.next_number
        if steps_in_span.size:
            averages.append(
                _average(
                    span,
                    first=first,
                    steps=steps_in_span,
                    known=known,
                    paths=paths,
                    horizon=horizon,
                    last_price=issue.origin_price,
                )
            )
    return Outlook(tuple(averages), per_period)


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


def _average(
    span: Span,
    *,
    first: int,
    steps: Ints,
    known: Known,
    paths: Paths,
    horizon: int,
    last_price: float,
) -> SpanForecast:
    """Periods that are skipped, or from before the series began, are left out.

    `first` is the number of the span's first period. `steps` are its places in `paths`.
    """
    past = np.arange(max(0, first - known.first_number), len(known.values))
    past = past[~known.is_skipped[past]]
    known_total = known.values[past].sum()
    count = len(known.values[past]) + len(steps)
    centre = (known_total + paths.centre[steps].sum(keepdims=True)) / count
    averages = (known_total + paths.prices[steps].sum(axis=0, keepdims=True)) / count
    return SpanForecast(
        span=span,
        n_periods=count,
        n_known=int(known.is_observed[past].sum()),
        n_beyond_horizon=int((steps >= horizon).sum()),
        value=float(centre[0]),
        naive=float((known_total + len(steps) * last_price) / count),
        quantiles=around(centre, quantiles_of(averages))[0],
    )
