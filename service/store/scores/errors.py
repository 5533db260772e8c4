"""A series' errors as one array, and the arithmetic on them. It touches no database."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from service.series.arrays import Bools, Days, Floats, Ints

IS_LIVE, INSIDE_80, INSIDE_95 = 1, 2, 4
"""The bits of `marks`. The views have these numbers in their SQL."""

COUNTS = ("n", "n_live", "n_inside_80", "n_inside_95")
MEANS = ("mae", "rmse", "bias", "naive_mae", "mape")
_MATCHED: list[tuple[str, DTypeLike]] = [
    *((name, "datetime64[D]") for name in ("period", "origin")),
    *((name, float) for name in ("actual", "forecast", "naive_forecast")),
    *((name, np.int16) for name in ("model", "horizon", "marks")),
]
ERROR = np.dtype([*_MATCHED, ("n", np.int16)])
"""A scored forecast. `model` is an index into a list of names. `n` is as in `SCORE`."""
SCORE = np.dtype(
    [
        *_MATCHED,
        *((name, np.int16) for name in COUNTS),
        *((name, float) for name in MEANS),
    ],
    align=True,
)
"""An error, with the rolling accuracy that ends at it.

`mape` is NaN if an actual was zero. A price on a day off the calendar makes two origins
aim at one period. Only the later then has an accuracy, and the other's `n` is 0.
"""
Records = NDArray[Any]
Errors = NDArray[Any]
Scores = NDArray[Any]


@dataclass(frozen=True)
class Rewrite:
    """What replaces a series' rows from `first` to `last`."""

    series_id: int
    models: Sequence[str]
    records: Records
    first: date
    last: date = date.max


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


def _runs(errors: Errors) -> NDArray[np.uint16]:
    """A number for each model and horizon. A window takes errors of one run.

    NumPy sorts numbers of 16 bits several times as fast as longer ones.
    """
    return np.asarray(errors["model"] << 9 | errors["horizon"], np.uint16)


def roll(errors: Errors, first: int, window: int) -> tuple[Scores, bool]:
    """The scores of `errors` from row `first` on. `errors` are in order.

    With them comes False if a window may reach errors that are older than these.
    """
    scores = np.zeros(len(errors) - first, SCORE)
    if not len(scores):
        return scores, True
    runs = _runs(errors)
    order = np.argsort(runs, kind="stable")
    runs, periods = runs[order], errors["period"].view(np.int64)[order]
    is_end = order >= first
    is_end[:-1] &= (runs[1:] != runs[:-1]) | (periods[1:] != periods[:-1])
    ends = is_end.nonzero()[0]
    starts = runs.searchsorted(runs[ends])
    n = np.minimum(ends - starts + 1, window)

    totals = _window_totals(_terms(errors), order, ends, n).T
    live, inside_80, inside_95, own, squared, signed, naive, share = totals
    counts = (n, live, inside_80, inside_95)
    means = (own / n, np.sqrt(squared / n), signed / n, naive / n, 100 * (share / n))
    for name, _ in _MATCHED:
        scores[name] = errors[name][first:]
    rows = order[ends] - first
    for name, values in zip((*COUNTS, *MEANS), (*counts, *means), strict=True):
        scores[name][rows] = values

    oldest = order[starts]
    is_the_runs_first = (oldest < first) & (errors["n"][oldest] == 1)
    return scores, bool(((n == window) | is_the_runs_first).all())


def _terms(errors: Errors) -> Floats:
    """What a window adds up, with shape (errors + 1, 8). The last row is zeros."""
    actual = errors["actual"]
    error = actual - errors["forecast"]
    share = np.abs(error / np.where(actual == 0, np.nan, actual))
    naive = np.abs(actual - errors["naive_forecast"])
    marked = [is_marked(errors, bit) for bit in (IS_LIVE, INSIDE_80, INSIDE_95)]
    columns = [*marked, np.abs(error), error * error, error, naive, share]
    terms = np.zeros((len(errors) + 1, len(columns)))
    np.stack(columns, axis=1, out=terms[:-1])
    return terms


def _window_totals(terms: Floats, order: Ints, ends: Ints, n: Ints) -> Floats:
    """For each of `ends`, the totals of the `n` terms that end there in that `order`.

    Each is added up newest first, so its last digit depends on nothing else.
    """
    totals = np.empty((len(ends), terms.shape[1]))
    lags = np.arange(n.max())[:, None]
    size = _MOST_TERMS // len(lags)
    for start in range(0, len(ends), size):
        part = slice(start, start + size)
        rows = np.where(lags < n[part], order[ends[part] - lags], -1)
        totals[part] = terms.take(rows, axis=0).sum(axis=0)
    return totals


def joined(*parts: Records) -> Records:
    """NumPy would copy them field by field."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)


def all_records(rewrites: Sequence[Rewrite]) -> tuple[Ints, Records]:
    """The records end to end, after the index of each one's rewrite."""
    parts = [one.records for one in rewrites]
    return np.arange(len(parts)).repeat([len(one) for one in parts]), joined(*parts)


def is_marked(errors: Errors, bit: int) -> Bools:
    return np.asarray(errors["marks"] & bit != 0)


def starts_of_runs(*columns: Days | Ints) -> list[int]:
    """Where any of these columns takes a new value, and then their length."""
    is_new = np.ones(len(columns[0]) + 1, bool)
    is_new[1:-1] = False
    for column in columns:
        is_new[1:-1] |= column[1:] != column[:-1]
    starts: list[int] = is_new.nonzero()[0].tolist()
    return starts
