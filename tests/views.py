"""Reads the public views as a BI tool would."""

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


def query(url, statement, *parameters):
    with psycopg.connect(
        url, row_factory=namedtuple_row, options="-c search_path=wavecast"
    ) as connection:
        return connection.execute(statement, parameters or None).fetchall()


def snapshot(url, without=()):
    """The sorted rows of each view in RESULTS, less the columns in `without`."""
    with psycopg.connect(url) as connection:
        views = {}
        for view in RESULTS:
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
