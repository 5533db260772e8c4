"""A series' errors as one array, and the arithmetic on them. It touches no database."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.series.arrays import Bools, Days, Ints

IS_LIVE, INSIDE_80, INSIDE_95 = 1, 2, 4
"""The bits of `marks`. The views have these numbers in their SQL."""

COUNTS = ("n", "n_live", "n_inside_80", "n_inside_95")
MEANS = ("mae", "rmse", "bias", "naive_mae", "mape")
ERROR = np.dtype(
    [
        *((name, "datetime64[D]") for name in ("period", "origin")),
        *((name, float) for name in ("actual", "forecast", "naive_forecast", *MEANS)),
        *((name, np.int16) for name in ("model", "horizon", *COUNTS)),
        ("marks", np.uint8),
    ],
    align=True,
)
"""A scored forecast, with the rolling accuracy that ends at it.

`model` is an index into a list of names. `mape` is NaN if an actual was zero. A price
on a day off the calendar makes two origins aim at one period. Only the later then has
an accuracy, and the other's `n` is 0.
"""
Errors = NDArray[Any]

_MOST_TERMS = 50_000
"""The windows of a long history are added up in parts, to bound the memory."""


def in_order(errors: Errors) -> Errors:
    """By period, and then by model, horizon and origin."""
    keys = [errors[name] for name in ("origin", "horizon", "model", "period")]
    return errors.take(np.lexsort(keys))


def changes(old: Errors, new: Errors) -> tuple[Errors, Errors]:
    """Those of `new` that `old` lacks or has otherwise, and those that have gone."""
    if not (len(old) and len(new)):
        return new, old
    _, in_old, in_new = np.intersect1d(_keys(old), _keys(new), return_indices=True)
    figures = ["actual", "forecast", "naive_forecast", "marks"]
    is_same = old[figures][in_old] == new[figures][in_new]
    return np.delete(new, in_new[is_same]), np.delete(old, in_old)


def _keys(errors: Errors) -> Ints:
    """A number for each error. Dates take 22 bits, which reach the year 9999."""
    period, origin = (
        (errors[name] - np.datetime64("0001-01-01")).astype(np.int64)
        for name in ("period", "origin")
    )
    return np.asarray(period << 40 | origin << 18 | _runs(errors))


def _runs(errors: Errors) -> Ints:
    """A number for each model and horizon. A window takes errors of one run."""
    return np.asarray(errors["model"].astype(np.int64) << 9 | errors["horizon"])


def roll(errors: Errors, first: int, window: int) -> bool:
    """Fills in the accuracy from row `first` on. `errors` are in order.

    Returns False if a window may reach errors that are older than these.
    """
    runs = _runs(errors)
    order = np.argsort(runs, kind="stable")
    runs, periods = runs[order], errors["period"][order]
    is_overtaken = np.append(
        (np.diff(runs) == 0) & (periods[1:] == periods[:-1]), False
    )
    ends = np.flatnonzero((order >= first) & ~is_overtaken)
    starts = np.searchsorted(runs, runs[ends])
    n = np.minimum(ends - starts + 1, window)

    totals = _window_totals(_terms(errors).take(order, axis=0), ends, n).T
    live, inside_80, inside_95, own, squared, signed, naive, share = totals
    rows = order[ends]
    errors["n"][first:] = 0
    for name, values in zip(COUNTS, (n, live, inside_80, inside_95), strict=True):
        errors[name][rows] = values
    means = (own / n, np.sqrt(squared / n), signed / n, naive / n, 100 * (share / n))
    for name, values in zip(MEANS, means, strict=True):
        errors[name][rows] = values

    oldest = order[starts]
    is_the_runs_first = (oldest < first) & (errors["n"][oldest] == 1)
    return bool(((n == window) | is_the_runs_first).all())


def _terms(errors: Errors) -> NDArray[np.float64]:
    """What a window adds up, with shape (errors, 8)."""
    actual = errors["actual"]
    error = actual - errors["forecast"]
    share = np.abs(error / np.where(actual == 0, np.nan, actual))
    naive = np.abs(actual - errors["naive_forecast"])
    marked = [is_marked(errors, bit) for bit in (IS_LIVE, INSIDE_80, INSIDE_95)]
    return np.stack([*marked, np.abs(error), error * error, error, naive, share], 1)


def _window_totals(
    terms: NDArray[np.float64], ends: Ints, n: Ints
) -> NDArray[np.float64]:
    """Each is added up newest first, so its last digit depends on nothing else."""
    totals = np.empty((len(ends), terms.shape[1]))
    padded = np.concatenate([terms, np.zeros((1, terms.shape[1]))])
    lags = np.arange(n.max(initial=1))[:, None]
    size = _MOST_TERMS // len(lags)
    for start in range(0, len(ends), size):
        part = slice(start, start + size)
        rows = np.where(lags < n[part], ends[part] - lags, -1)
        totals[part] = padded.take(rows, axis=0).sum(axis=0)
    return totals


def joined(*parts: Errors) -> Errors:
    """NumPy would copy them field by field."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(ERROR)


def is_marked(errors: Errors, bit: int) -> Bools:
    return np.asarray(errors["marks"] & bit != 0)


def starts_of_runs(*columns: Days | Ints) -> list[int]:
    """Where any of these columns takes a new value, and then their length."""
    is_new = np.ones(len(columns[0]) + 1, bool)
    is_new[1:-1] = False
    for column in columns:
        is_new[1:-1] |= column[1:] != column[:-1]
    starts: list[int] = np.flatnonzero(is_new).tolist()
    return starts
