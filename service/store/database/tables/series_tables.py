"""The series, their prices, their settings and their mistakes."""

from typing import Any

from sqlalchemy import (
    ARRAY,
    Boolean,
    Column,
    Date,
    Double,
    Identity,
    Index,
    Integer,
    Table,
    Text,
    UniqueConstraint,
    text,
)

from service.store.database.tables.columns import (
    MOMENT,
    finite,
    identity,
    key,
    metadata,
    now,
    one_of,
    owner,
    required,
)

series = Table(
    "series",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    required("name", Text, unique=True),
    required("frequency", Text),
    Column("unit", Text),
    required("source", Text),
    required("first_period", Date),
    required("last_period", Date),
    required("last_price", Double),
    required(
        "version",
        Integer,
        comment="Goes up by one with each load that changes a price.",
    ),
    Column("stale_from", Date),
    required("is_paused", Boolean, server_default=text("false")),
    required("priced_at", Text, server_default="average"),
    required("is_priced_at_inferred", Boolean, server_default=text("false")),
    required("known_after_days", Integer, server_default=text("0")),
    Column("provisional_from", Date),
    # The day after which the wait for a price counts, and the version it was read from.
    Column("awaited_from", Date),
    Column("awaited_version", Integer),
    # Goes up by one with each change to the series' outside forecasts.
    required("outside_version", Integer, server_default=text("0")),
    # For an average or a formula, a digest of its inputs, and the version they gave.
    Column("derived_from", Text),
    Column("derived_version", Integer),
    one_of("frequency", "daily", "weekly", "monthly", "quarterly"),
    finite("last_price"),
)

prices = Table(
    "prices",
    metadata,
    required("series_id", Integer),
    required("period", Date),
    required("value", Double),
    required("known_from", MOMENT),
    Column("known_until", MOMENT),
    required("version", Integer),
    Column("withdrawn_by", Integer, comment="The version that took it back."),
    Column("refused_from", Text, comment="Whose loads may not bring it back."),
    Index(
        "withdrawn_prices",
        "series_id",
        postgresql_where=text("withdrawn_by IS NOT NULL"),
    ),
    Index("later_prices", "series_id", "version", postgresql_where=text("version > 1")),
    UniqueConstraint(
        "series_id", "period", "known_until", postgresql_nulls_not_distinct=True
    ),
    finite("value"),
)

versions = Table(
    "versions",
    metadata,
    owner("series", Integer, primary_key=True),
    key("version", Integer),
    required("source", Text),
    required("action", Text, server_default="load"),
    now("stored_at"),
    required("loaded_on", Date),
    required("n_revised", Integer, server_default=text("0")),
    required("unit_factor", Double, server_default=text("1")),
    Column("unit_before", Text),
    Column("undone_at", MOMENT),
    one_of("action", "load", "withdraw", "undo", "reinstate"),
)

# The earlier names of a series, under which its sources still deliver it.
aliases = Table("aliases", metadata, key("name", Text), owner("series", Integer))

# A row for each change. `given` and `in_force` are JSON. The second adds the defaults.
settings = Table(
    "settings",
    metadata,
    identity(),
    owner("series", Integer),
    required("given", Text),
    required("in_force", Text),
    required("files", ARRAY(Text)),
    now("stored_at"),
    Index("settings_by_series", "series_id", "id"),
)

changes = Table(
    "changes",
    metadata,
    identity(),
    owner("series", Integer),
    now("changed_at"),
    required("action", Text),
    required("message", Text),
    Index("changes_by_series", "series_id", "id"),
)


def _mistake_columns() -> list[Column[Any]]:
    return [
        required("version", Integer),
        required("first_period", Date),
        required("removed", ARRAY(Date)),
        required("made_from", MOMENT),
        required("is_gross", Boolean),
        required("reason", Text),
    ]


# Prices that were wrong. See service/store/prices/mistakes.py.
mistakes = Table(
    "mistakes", metadata, identity(), owner("series", Integer), *_mistake_columns()
)

# What a mistake, its own or an input's, meant for one series' results.
rollbacks = Table(
    "rollbacks",
    metadata,
    identity(),
    owner("series", Integer),
    required("mistaken_series_id", Integer),
    *_mistake_columns(),
    required("first_origin", Date),
    now("made_until"),
    required("is_cancelled", Boolean, server_default=text("false")),
)

sources = Table(
    "sources",
    metadata,
    key("label", Text),
    required(
        "validator",
        Text,
        comment="Lets the next fetch ask whether anything has changed.",
    ),
)
