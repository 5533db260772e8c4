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
)
from service.forecasting.publishing.outlook.prospect import (
    Known,
    as_published,
    prospect_of,
)
from service.forecasting.state import Issue, Outlook, SpanForecast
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
    current = frequency.first_day(np.array([known.next_number]))[0]
    if daily:  # A month with too few prices has no average, but is over all the same.
        current = max(current, frequency.period_of(history.periods[-1:])[0])
    spans = spans_from(frequency, current, year_starts)
    through = int(frequency.number(np.array([spans[-1].last_period]))[0])
    steps, horizon = through + 1 - known.next_number, len(forecast.values)

    if forecast.configurations[0] == CONFIGURATION:
        paths = formula_paths(history, horizon)
        per_period = around(forecast.values, quantiles_of(paths.prices[:horizon]))
    else:
        own = issue.as_supplied(model)
        prospect = (
            daily.prospect(through) if daily else prospect_of(history, own, through)
        )
        paths = Paths(prospect.centre, prospect.prices(scores_of_one(steps)))
        published = as_published(known, forecast.values, forecast.bounds)
        per_period = published.prices(np.tile(t4_quantile(LEVELS), (horizon, 1)))
        horizon = prospect.horizon
    averages = [
        _average(span, frequency, known, paths, horizon, issue.origin_price)
        for span in spans
    ]
    return Outlook(tuple(averages), per_period)


def _average(
    span: Span,
    frequency: Frequency,
    known: Known,
    paths: Paths,
    horizon: int,
    last_price: float,
) -> SpanForecast:
    """Periods from before the series began are left out."""
    first, last = frequency.number(np.array([span.first_period, span.last_period]))
    past = slice(max(0, first - known.first_number), None)
    steps = np.arange(max(0, first - known.next_number), last + 1 - known.next_number)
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
