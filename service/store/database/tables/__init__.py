"""The tables behind the views. They are internal, and only a migration changes them."""

from service.store.database.tables.columns import SCHEMA, metadata
from service.store.database.tables.operation_tables import alerts, failures, job_runs
from service.store.database.tables.outside_tables import (
    outside_editions,
    outside_loads,
    outside_scores,
)
from service.store.database.tables.result_tables import (
    BOUNDS,
    choices,
    components,
    contributions,
    distributions,
    flags,
    forecasts,
    issues,
    outlooks,
    progress,
    selections,
    spans,
)
from service.store.database.tables.score_tables import TOTAL_FIELDS, scores, totals
from service.store.database.tables.series_tables import (
    aliases,
    changes,
    mistakes,
    prices,
    rollbacks,
    series,
    settings,
    sources,
    versions,
)

__all__ = [
    "BOUNDS",
    "BULKY",
    "SCHEMA",
    "TOTAL_FIELDS",
    "alerts",
    "aliases",
    "changes",
    "choices",
    "components",
    "contributions",
    "distributions",
    "failures",
    "flags",
    "forecasts",
    "issues",
    "job_runs",
    "metadata",
    "mistakes",
    "outlooks",
    "outside_editions",
    "outside_loads",
    "outside_scores",
    "prices",
    "progress",
    "rollbacks",
    "scores",
    "selections",
    "series",
    "settings",
    "sources",
    "spans",
    "totals",
    "versions",
]

BULKY = (prices, scores, totals, distributions)
"""They have no foreign key. Checking one costs more than the row."""
