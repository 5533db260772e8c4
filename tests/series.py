"""Seeded price series, and a policy quick enough to run the whole service on them."""

import csv
from dataclasses import replace

import numpy as np

from service.forecasting.policy import default_policy
from service.series.calendars import Calendar, Frequency
from service.series.curves import Curve
from service.series.outside import OutsideForecasts
from service.series.timeline import Timeline

_HAAR = {"transform": "modwt", "wavelet": "haar"}
SMALL_ARIMA = "arima(window=40,max_order=1)"
# Real fits, and one configuration to choose from.
QUICK = {
    "horizon": 3,
    "models": ["shrunk_mar", SMALL_ARIMA],
    "wavelet": _HAAR | {"levels": 1, "padding": "constant", "max_order": 1},
}
# A real search, over the nine depths of one wavelet.
SEARCHED = QUICK | {"wavelet": _HAAR | {"max_order": 1}}
# Real fits and no choice.
PINNED = {
    "horizon": 2,
    "models": [
        SMALL_ARIMA,
        "wavelet_arima(wavelet=haar,levels=1,window=40,max_order=1)",
    ],
}


def quick_policy(frequency=Frequency.MONTHLY, **changes):
    quick = {
        "horizon": 3,
        "models": ("shrunk_mar",),
        "fixed_options": {"wavelet_arima": tuple(_HAAR.items())},
    }
    return replace(default_policy(frequency), **quick | changes)


def walk(length, seed=0, step=0.03):
    """`step` is the size of the shocks: one number, or one per price."""
    return 100 * np.exp(
        np.cumsum(np.random.default_rng(seed).normal(size=length) * step)
    )


def broken(calm, rough, after, seed=0):
    """A walk whose shocks alternate at six times their size, for `rough` periods."""
    shocks = np.random.default_rng(seed).normal(size=calm + rough + after) * 0.02
    shocks[calm : calm + rough] = 0.12 * (-1) ** np.arange(rough)
    return 100 * np.exp(np.cumsum(shocks))


def months(count, start="2000-01"):
    return (np.datetime64(start, "M") + np.arange(count)).astype("datetime64[D]")


def weekdays(count, start="2015-01-01"):
    return np.busday_offset(start, np.arange(count), roll="forward")


def monthly(values, start="2000-01"):
    return Timeline(
        months(len(values), start),
        np.asarray(values, dtype=float),
        Calendar(Frequency.MONTHLY),
    )


def daily(values, start="2015-01-01"):
    return Timeline(
        weekdays(len(values), start),
        np.asarray(values, dtype=float),
        Calendar(Frequency.DAILY),
    )


def without(timeline, rows):
    """The timeline with no price in these rows."""
    return replace(
        timeline,
        periods=np.delete(timeline.periods, rows),
        values=np.delete(timeline.values, rows),
    )


def linked(timeline, days, name="daily"):
    """The timeline, with the daily timeline `days` behind it."""
    return replace(timeline, inputs={"link": days.as_input(name)})


def editions(days, values, ahead=0):
    """Row i of `values` was forecast on day i, for the months from `ahead` months on."""
    days, values = np.array(days, "datetime64[D]"), np.array(values, float)
    steps = ahead + np.arange(values.shape[1])
    starts = (days.astype("datetime64[M]")[:, None] + steps).astype("datetime64[D]")
    made_on = np.repeat(days, values.shape[1])
    return OutsideForecasts(
        made_on, starts.ravel(), np.ones(values.size, int), values.ravel()
    )


def with_curve(timeline, forecasts):
    curve = Curve.of("ICE", forecasts)
    return replace(timeline, inputs={**timeline.inputs, "curve": curve})


def flat_months(levels):
    """Daily prices from January 2000 that stay at one level throughout each month."""
    days = np.arange(months(1)[0], months(len(levels) + 1)[-1])
    days = days[np.is_busday(days)]
    month_of_day = np.searchsorted(months(len(levels)), days, side="right") - 1
    values = np.asarray(levels, dtype=float)[month_of_day]
    return Timeline(days, values, Calendar(Frequency.DAILY))


def write_prices(path, timelines):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["series", "date", "value"])
        for name, timeline in timelines.items():
            writer.writerows(
                (name, *row)
                for row in zip(timeline.periods, timeline.values.tolist(), strict=True)
            )
    return path


def in_months(timeline, *selling):
    """The timeline with prices only in these months of the year, counted from 1."""
    middles = timeline.frequency.middle_day(timeline.periods)
    month = middles.astype("datetime64[M]").astype(int) % 12 + 1
    return without(timeline, np.flatnonzero(~np.isin(month, selling)))


def dated(days, frequency=Frequency.DAILY, seed=0):
    """A walk with a price on each of these days."""
    periods = frequency.period_of(np.array(days, dtype="datetime64[D]"))
    return Timeline(periods, walk(len(periods), seed), Calendar(frequency))


def days_of_month(count, *days, roll=None, start="2020-01"):
    """These days in `count` months. 0 is the last day of the month before."""
    dates = (months(count, start)[:, None] + np.array(days) - 1).ravel()
    return np.busday_offset(dates, 0, roll=roll) if roll else dates
