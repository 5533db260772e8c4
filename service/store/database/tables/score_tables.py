"""Errors and accuracy, packed into arrays."""

from typing import Any

from sqlalchemy import (
    ARRAY,
    Column,
    Connection,
    Date,
    Double,
    Integer,
    LargeBinary,
    SmallInteger,
    Table,
    Text,
    event,
)
from sqlalchemy.types import UserDefinedType

from service.store.database.tables.columns import (
    all_finite,
    key,
    metadata,
    required,
)

_ROLLING_MEANS = ("mae", "rmse", "bias", "naive_mae")

# A period's errors, each with its rolling accuracy. See service/store/scores/errors.py.
# A model's entries in the arrays reach from its `starts` to the next one's.
scores = Table(
    "scores",
    metadata,
    key("series_id", Integer),
    key("period", Date),
    required("actual", Double),
    required("models", ARRAY(Text)),
    required("starts", ARRAY(SmallInteger)),
    required("marks", LargeBinary),
    required("origin", ARRAY(Date)),
    *(
        required(name, ARRAY(SmallInteger))
        for name in ("horizon", "n", "n_live", "n_inside_80", "n_inside_95")
    ),
    *(
        required(name, ARRAY(Double))
        for name in ("forecast", "naive_forecast", *_ROLLING_MEANS, "mape")
    ),
    all_finite(*_ROLLING_MEANS, "array_remove(mape, 'NaN')"),
)

# One origin's errors, added up. A first error is NaN if there is none.
TOTAL_FIELDS = {
    "origin": "date",
    "is_live": "boolean",
    **dict.fromkeys(
        ("n", "furthest_horizon", "n_inside_80", "n_inside_95"), "smallint"
    ),
    **dict.fromkeys(("total_error", "total_naive_error"), "float8"),
    **dict.fromkeys(("first_error", "first_naive_error"), "float8"),
}
_TOTAL_SQL = ", ".join(f"{name} {kind}" for name, kind in TOTAL_FIELDS.items())


@event.listens_for(metadata, "before_create")
def _create_total(_: object, connection: Connection, **__: object) -> None:
    connection.exec_driver_sql(f"CREATE TYPE total AS ({_TOTAL_SQL})")


class _Total(UserDefinedType[Any]):
    cache_ok = True

    def get_col_spec(self, **_: Any) -> str:
        return "total"


# The arrays have an entry for each origin of a block. A view reads an array of records
# about as fast as rows, and an array for each field more slowly.
totals = Table(
    "totals",
    metadata,
    key("series_id", Integer),
    key("model", Text),
    key("block", Date),
    required("entries", ARRAY(_Total())),
    # The part of a live origin's totals that was replayed, after the horizon grew.
    Column("replayed_error", ARRAY(Double)),
    Column("replayed_naive_error", ARRAY(Double)),
)
