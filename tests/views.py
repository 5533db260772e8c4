"""Reads the public views as a BI tool would."""

from contextlib import contextmanager

import psycopg
from psycopg.rows import namedtuple_row

RESULTS = (
    "series",
    "prices",
    "price_revisions",
    "forecasts",
    "latest_forecasts",
    "forecast_errors",
    "origin_errors",
    "rolling_accuracy",
    "selections",
    "components",
    "forecast_contributions",
    "drift_flags",
    "outlook",
    "outlook_history",
    "forecast_quantiles",
    "outside_forecasts",
)

_kept_by_url = {}


@contextmanager
def connected(url):
    if url in _kept_by_url:
        yield _kept_by_url[url]
        return
    with psycopg.connect(
        url, autocommit=True, prepare_threshold=None, options="-c search_path=wavecast"
    ) as connection:
        yield connection


@contextmanager
def staying_connected(url):
    """In the block, one connection serves all queries of `url`, which is quicker."""
    with connected(url) as _kept_by_url[url]:
        try:
            yield
        finally:
            del _kept_by_url[url]


def query(url, statement, *parameters):
    with connected(url) as connection:
        cursor = connection.cursor(row_factory=namedtuple_row)
        return cursor.execute(statement, parameters or None).fetchall()


def snapshot(url, without=(), names=RESULTS):
    """The sorted rows of each view in `names`, less the columns in `without`."""
    with connected(url) as connection:
        views = {}
        for view in names:
            cursor = connection.execute(f"SELECT * FROM wavecast.{view}")
            kept = [
                index
                for index, column in enumerate(cursor.description)
                if column.name not in without
            ]
            views[view] = sorted(
                ([row[index] for index in kept] for row in cursor), key=repr
            )
        return views


# The columns that differ if two databases get the same prices at different moments.
TIMING = (
    "issued_at",
    "selected_at",
    "raised_at",
    "reselected_at",
    "resolved_at",
    "known_from",
    "loaded_at",
    "known_until",
    "kind",
    "n_live",
    "live_error",
    "live_naive_error",
    "episode",  # An id. A transaction that was killed has used some up.
)
