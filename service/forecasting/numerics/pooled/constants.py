"""The coefficients of the predictors, which `benchmarks/learn_constants.py` writes.

They were learnt from 41 of the World Bank's Pink Sheet series (CC BY 4.0), 1972 to
1994. A pinned SPEC depends on them, so once released they never change.
"""

import csv
from functools import cache
from pathlib import Path

import numpy as np

from service.forecasting.numerics.drivers.peers import PEER_PREDICTORS
from service.forecasting.numerics.pooled.predictors import PREDICTORS
from service.series.arrays import Floats

PATH = Path(__file__).with_suffix(".csv")
LEARNT_BEFORE = np.datetime64("1995-01-01")
YEARS_AHEAD = 2


@cache
def learnt_coefficients(per_year: int) -> Floats:
    """Shape (steps, predictors), for the steps of `YEARS_AHEAD` years."""
    return _read(PATH, per_year, PREDICTORS)


@cache
def peer_coefficients() -> Floats:
    """Likewise for a monthly series' drivers."""
    return _read(PATH.with_name("peer_constants.csv"), 12, PEER_PREDICTORS)


def for_steps(learnt: Floats, horizon: int) -> Floats:
    """Beyond the last step that was learnt, the expected change stays as it is there."""
    steps = np.arange(1, horizon + 1)
    learnt_steps = np.minimum(steps, len(learnt))
    return np.asarray(learnt[learnt_steps - 1] * np.sqrt(learnt_steps / steps)[:, None])


def _read(path: Path, per_year: int, names: tuple[str, ...]) -> Floats:
    with path.open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if int(row["per_year"]) == per_year]
    return np.array([[float(row[name]) for name in names] for row in rows])
