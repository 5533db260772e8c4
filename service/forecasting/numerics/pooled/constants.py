"""The coefficients of the predictors, which `benchmarks/learn_constants.py` writes.

They were learnt from 41 of the World Bank's Pink Sheet series (CC BY 4.0), 1972 to
1994. A pinned SPEC depends on them, so once released they never change.
"""

import csv
from functools import cache
from pathlib import Path

import numpy as np

from service.forecasting.numerics.pooled.predictors import PREDICTORS
from service.series.arrays import Floats

PATH = Path(__file__).with_suffix(".csv")
LEARNT_BEFORE = np.datetime64("1995-01-01")
YEARS_AHEAD = 2


@cache
def learnt_coefficients(per_year: int) -> Floats:
    """Shape (steps, predictors), for the steps of `YEARS_AHEAD` years."""
    with PATH.open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if int(row["per_year"]) == per_year]
    return np.array([[float(row[name]) for name in PREDICTORS] for row in rows])
