"""Small studies of made-up prices."""

import numpy as np

from jobs.offline.study import run_studies
from jobs.running.executors.inline import InlineExecutor
from service.series.calendars import Calendar, Frequency
from service.series.timeline import Timeline
from service.study.design import Design, grid

SMALL_GRID = grid(wavelets=["haar", "d8", "la8"], levels=[1, 2], max_order=1)


def walk(length, seed=0):
    return 100 * np.exp(np.cumsum(np.random.default_rng(seed).normal(0, 0.05, length)))


def monthly(prices, missing=()):
    """From 1970-01, without the months numbered in `missing`."""
    months = np.delete(np.arange(len(prices)), list(missing))
    return Timeline(
        Frequency.MONTHLY.first_day(months), prices[months], Calendar(Frequency.MONTHLY)
    )


def month(number):
    return Frequency.MONTHLY.first_day(np.array([number]))[0]


def study_of(timeline, name="ore", models=SMALL_GRID, horizon=3, **options):
    design = Design(models, horizon, **options)
    return run_studies({name: timeline}, {name: design}, InlineExecutor()).studies[0]
