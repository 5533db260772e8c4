"""The tables behind the views. They are internal, and only a migration changes them."""

from typing import Any

from sqlalchemy import (
    ARRAY,
    DDL,
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Date,
    DateTime,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
    event,
    func,
    text,
)
from sqlalchemy.types import TypeEngine, UserDefinedType

SCHEMA = "wavecast_internal"
metadata = MetaData(schema=SCHEMA)

_Type = type[TypeEngine[Any]] | TypeEngine[Any]
_MOMENT = DateTime(timezone=True)


def _required(name: str, kind: _Type, **more: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, **more)


def _key(name: str, kind: _Type) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _owner(table: str, kind: _Type, primary_key: bool = False) -> Column[Any]:
    name = f"{'series' if table == 'series' else table.removesuffix('s')}_id"
    owner = ForeignKey(f"{table}.id", ondelete="CASCADE")
    return Column(name, kind, owner, nullable=False, primary_key=primary_key)


def _id() -> Column[Any]:
    return Column("id", BigInteger, Identity(), primary_key=True)


def _now(name: str) -> Column[Any]:
    return _required(name, _MOMENT, server_default=func.clock_timestamp())


def _rescale() -> Column[Any]:
    meaning = (
        "Turns its figures into today's unit, after a change of unit was accepted."
    )
    return _required("rescale", Double, server_default=text("1"), comment=meaning)


def _one_of(column: str, *allowed: str) -> CheckConstraint:
    return CheckConstraint(
        f"{column} IN ({', '.join(map(repr, allowed))})", name=f"known_{column}"
    )


# NaN and infinity break BI tools. To PostgreSQL NaN is greater than infinity, so one
# comparison excludes both.
def _finite(*columns: str) -> CheckConstraint:
    return CheckConstraint(
        " AND ".join(f"abs({column}) < 'Infinity'" for column in columns), name="finite"
    )


def _all_finite(*arrays: str) -> CheckConstraint:
    joined = " || ".join(arrays)
    return CheckConstraint(
        f"'Infinity' > ALL({joined}) AND '-Infinity' < ALL({joined})", name="finite"
    )


series = Table(
    "series",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    _required("name", Text, unique=True),
    _required("frequency", Text),
    Column("unit", Text),
    _required("source", Text),
    _required("first_period", Date),
    _required("last_period", Date),
    _required("last_price", Double),
    _required(
        "version",
        Integer,
        comment="Goes up by one with each load that changes a price.",
    ),
    Column("stale_from", Date),
    _required("is_paused", Boolean, server_default=text("false")),
    _required("priced_at", Text, server_default="average"),
    _required("is_priced_at_inferred", Boolean, server_default=text("false")),
    _required("known_after_days", Integer, server_default=text("0")),
    Column("provisional_from", Date),
    # The day after which the wait for a price counts, and the version it was read from.
    Column("awaited_from", Date),
    Column("awaited_version", Integer),
    # Goes up by one with each change to the series' outside forecasts.
    _required("outside_version", Integer, server_default=text("0")),
    # For an average or a formula, a digest of its inputs, and the version they gave.
    Column("derived_from", Text),
    Column("derived_version", Integer),
    _one_of("frequency", "daily", "weekly", "monthly", "quarterly"),
    _finite("last_price"),
)

# The `BULKY` tables have no foreign key. Checking one costs more than the row.
prices = Table(
    "prices",
    metadata,
    _required("series_id", Integer),
    _required("period", Date),
    _required("value", Double),
    _required("known_from", _MOMENT),
    Column("known_until", _MOMENT),
    _required("version", Integer),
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
    _finite("value"),
)

versions = Table(
    "versions",
    metadata,
    _owner("series", Integer, primary_key=True),
    _key("version", Integer),
    _required("source", Text),
    _required("action", Text, server_default="load"),
    _now("stored_at"),
    _required("loaded_on", Date),
    _required("n_revised", Integer, server_default=text("0")),
    _required("unit_factor", Double, server_default=text("1")),
    Column("unit_before", Text),
    Column("undone_at", _MOMENT),
    _one_of("action", "load", "withdraw", "undo", "reinstate"),
)

# The earlier names of a series, under which its sources still deliver it.
aliases = Table("aliases", metadata, _key("name", Text), _owner("series", Integer))

# A row for each change. `given` and `in_force` are JSON. The second adds the defaults.
settings = Table(
    "settings",
    metadata,
    _id(),
    _owner("series", Integer),
    _required("given", Text),
    _required("in_force", Text),
    _required("files", ARRAY(Text)),
    _now("stored_at"),
    Index("settings_by_series", "series_id", "id"),
)

changes = Table(
    "changes",
    metadata,
    _id(),
    _owner("series", Integer),
    _now("changed_at"),
    _required("action", Text),
    _required("message", Text),
    Index("changes_by_series", "series_id", "id"),
)


def _mistake_columns() -> list[Column[Any]]:
    return [
        _required("version", Integer),
        _required("first_period", Date),
        _required("removed", ARRAY(Date)),
        _required("made_from", _MOMENT),
        _required("is_gross", Boolean),
        _required("reason", Text),
    ]


# Prices that were wrong. See service/store/prices/mistakes.py.
mistakes = Table(
    "mistakes", metadata, _id(), _owner("series", Integer), *_mistake_columns()
)

# What a mistake, its own or an input's, meant for one series' results.
rollbacks = Table(
    "rollbacks",
    metadata,
    _id(),
    _owner("series", Integer),
    _required("mistaken_series_id", Integer),
    *_mistake_columns(),
    _required("first_origin", Date),
    _now("made_until"),
    _required("is_cancelled", Boolean, server_default=text("false")),
)

sources = Table(
    "sources",
    metadata,
    _key("label", Text),
    _required(
        "validator",
        Text,
        comment="Lets the next fetch ask whether anything has changed.",
    ),
)

progress = Table(
    "progress",
    metadata,
    _owner("series", Integer, primary_key=True),
    Column(
        "cycled",
        Text,
        comment="The prices and settings for which a whole cycle has nothing left "
        "to do.",
    ),
    _required("scored_version", Integer, server_default=text("0")),
    _required("scored_issue", BigInteger, server_default=text("0")),
    _required("scored_window", Integer, server_default=text("0")),
    Column("scored_before", Date),
    _required("mistake_seen", BigInteger, server_default=text("0")),
    Column("input_ids", ARRAY(Integer)),
)

selections = Table(
    "selections",
    metadata,
    _id(),
    _owner("series", Integer),
    _required("origin", Date),
    _required("kind", Text),
    _required("cause", Text),
    _required("reviewed", Date),
    _required("observations", Integer),
    Column("drifted", Date),
    _required("reference_since", Date),
    _required("usual_error", Double),
    _required("episode_error", Double),
    _now("selected_at"),
    _rescale(),
    Column("settings_id", BigInteger),
    Column("void_reason", Text),
    Index("selections_by_origin", "series_id", "origin", "id"),
    _one_of("kind", "live", "replay"),
)

# Arrays are indexed by horizon. An array of one text stands for that text at every step.
choices = Table(
    "choices",
    metadata,
    _owner("selections", BigInteger, primary_key=True),
    _key("model", Text),
    _required("fingerprint", Text),
    _required("evidence_through", Date),
    *(_required(name, ARRAY(Text)) for name in ("configurations", "reasons")),
    *(_required(name, ARRAY(Double)) for name in ("weight", "n", "mae", "naive_mae")),
    _all_finite("weight", "n", "mae", "naive_mae"),
)

issues = Table(
    "issues",
    metadata,
    _id(),
    _owner("series", Integer),
    _required("origin", Date),
    _required("origin_price", Double),
    _required("number", Integer, comment="Counts the issues of an origin."),
    _required("kind", Text),
    _required("data_through", Date),
    _required("periods", ARRAY(Date)),
    _required("inputs", Text),
    _now("issued_at"),
    _rescale(),
    _required("program_version", Text),
    Column("settings_id", BigInteger),
    _required("is_replaced", Boolean, server_default=text("false")),
    Column("void_reason", Text),
    Index("void_issues", "series_id", postgresql_where=text("void_reason IS NOT NULL")),
    # Each issue is on another page. This spares a cycle from reading the old ones.
    Index(
        "issues_by_reach",
        "series_id",
        text("(periods[cardinality(periods)])"),
        postgresql_include=["id", "origin", "kind", "is_replaced"],
    ),
    UniqueConstraint("series_id", "origin", "number"),
    _one_of("kind", "live", "replay", "update"),
    _finite("origin_price"),
)

BOUNDS = ("lower_80", "upper_80", "lower_95", "upper_95")

# Arrays are indexed by horizon. A row per horizon would take several times the space.
# `figures` has five rows: the forecasts, and then the `BOUNDS`.
forecasts = Table(
    "forecasts",
    metadata,
    _owner("issues", BigInteger, primary_key=True),
    _key("model", Text),
    _required("figures", ARRAY(Double)),
    _required("configurations", ARRAY(Text)),
    _required("notes", ARRAY(Text)),
    _all_finite("figures"),
)

# An issue's outlook. Each array has an entry for each quarter and year.
outlooks = Table(
    "outlooks",
    metadata,
    _owner("issues", BigInteger, primary_key=True),
    *(_required(name, ARRAY(Date)) for name in ("first_periods", "last_periods")),
    *(_required(name, ARRAY(SmallInteger)) for name in ("n_periods", "n_known")),
    *(_required(name, ARRAY(Double)) for name in ("forecast", "naive", *BOUNDS)),
    _all_finite("forecast", "naive", *BOUNDS),
)

# The quarters and years that have had an outlook, with the average that came.
spans = Table(
    "spans",
    metadata,
    _owner("series", Integer, primary_key=True),
    _key("first_period", Date),
    _key("last_period", Date),
    _required("per", Text),
    _required("label", Text),
    Column("actual", Double),
    _finite("actual"),
)

# The latest issue's quantiles, for each period, quarter and year.
distributions = Table(
    "distributions",
    metadata,
    _key("series_id", Integer),
    _key("per", Text),
    _key("first_period", Date),
    _required("last_period", Date),
    _required("issue_id", BigInteger),
    _required("quantiles", ARRAY(Double)),
    Column("n_beyond_horizon", Integer),
    Column("budget", Double),
    Column("chance_above_budget", Double),
    _all_finite("quantiles"),
)

# The parts of the latest origins' forecasts. The array is indexed by horizon.
contributions = Table(
    "contributions",
    metadata,
    _owner("issues", BigInteger, primary_key=True),
    _key("part", Text),
    _required("series_id", Integer),
    _required("amounts", ARRAY(Double)),
    Index("contributions_by_series", "series_id"),
    _all_finite("amounts"),
)

_ROLLING_MEANS = ("mae", "rmse", "bias", "naive_mae")

# A period's errors, each with its rolling accuracy. See service/store/scores/errors.py.
# A model's entries in the arrays reach from its `starts` to the next one's.
scores = Table(
    "scores",
    metadata,
    _key("series_id", Integer),
    _key("period", Date),
    _required("actual", Double),
    _required("models", ARRAY(Text)),
    _required("starts", ARRAY(SmallInteger)),
    _required("marks", LargeBinary),
    _required("origin", ARRAY(Date)),
    *(
        _required(name, ARRAY(SmallInteger))
        for name in ("horizon", "n", "n_live", "n_inside_80", "n_inside_95")
    ),
    *(
        _required(name, ARRAY(Double))
        for name in ("forecast", "naive_forecast", *_ROLLING_MEANS, "mape")
    ),
    _all_finite(*_ROLLING_MEANS, "array_remove(mape, 'NaN')"),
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
event.listen(metadata, "before_create", DDL(f"CREATE TYPE total AS ({_TOTAL_SQL})"))


class _Total(UserDefinedType[Any]):
    cache_ok = True

    def get_col_spec(self, **_: Any) -> str:
        return "total"


# The arrays have an entry for each origin of a block. A view reads an array of records
# about as fast as rows, and an array for each field more slowly.
totals = Table(
    "totals",
    metadata,
    _key("series_id", Integer),
    _key("model", Text),
    _key("block", Date),
    _required("entries", ARRAY(_Total())),
    # The part of a live origin's totals that was replayed, after the horizon grew.
    Column("replayed_error", ARRAY(Double)),
    Column("replayed_naive_error", ARRAY(Double)),
)

components = Table(
    "components",
    metadata,
    _owner("series", Integer, primary_key=True),
    _key("component", Text),
    _required("configuration", Text),
    _required("scale", Text),
    _required("origin", Date),
    _required("periods", ARRAY(Date)),
    _required("amounts", ARRAY(Double)),
    _one_of("scale", "log", "level"),
    _all_finite("amounts"),
)

flags = Table(
    "flags",
    metadata,
    _id(),
    _owner("series", Integer),
    Column("model", Text, comment="NULL for a flag about the prices."),
    Column("source", Text, comment="The source whose load is held."),
    _required("detector", Text),
    _required("kind", Text),
    _required("period", Date),
    _required("statistic", Double),
    _required("threshold", Double),
    _required("message", Text),
    _now("raised_at"),
    Column("reselected_origin", Date),
    Column("reselected_at", _MOMENT),
    Column("resolved_origin", Date),
    Column("resolved_at", _MOMENT),
    Column("joins", BigInteger, comment="The first flag of its episode, if another."),
    Column("acknowledged_at", _MOMENT),
    Column("acknowledgement", Text),
    Column("raised_again_at", _MOMENT),
    Column("void_reason", Text),
    UniqueConstraint("series_id", "model", "detector", "period"),
    Index(
        "one_open_flag_on_prices",
        "series_id",
        "detector",
        unique=True,
        postgresql_where=text("model IS NULL AND resolved_at IS NULL"),
    ),
    _one_of("kind", "live", "replay"),
    _finite("statistic", "threshold"),
)

outside_loads = Table(
    "outside_loads",
    metadata,
    _id(),
    _owner("series", Integer),
    _required("forecaster", Text),
    _required("source", Text),
    _required("is_by_hand", Boolean),
    Column("unit", Text),
    _now("loaded_at"),
    Column("undone_at", _MOMENT),
    Index("outside_loads_by_series", "series_id", "forecaster"),
)

# One day's forecasts. See service/store/outside/editions.py.
outside_editions = Table(
    "outside_editions",
    metadata,
    _id(),
    _required("load_id", BigInteger),
    _required("made_on", Date),
    _required("starts", ARRAY(Date)),
    _required("months", ARRAY(SmallInteger)),
    _required("amounts", ARRAY(Double)),
    _rescale(),
    Column("replaced_by", BigInteger),
    Column("withdrawn_at", _MOMENT),
    ForeignKeyConstraint(["load_id"], ["outside_loads.id"], ondelete="CASCADE"),
    UniqueConstraint("load_id", "made_on"),
    _all_finite("amounts"),
)

# The arrays follow those of the edition, with NULL where there is no figure.
outside_scores = Table(
    "outside_scores",
    metadata,
    _key("edition_id", BigInteger),
    Column("origin", Date),
    Column("kind", Text),
    Column("data_through", Date),
    *(_required(name, ARRAY(Double)) for name in ("actual", "published", "naive")),
    _required("digest", Text),
    ForeignKeyConstraint(["edition_id"], ["outside_editions.id"], ondelete="CASCADE"),
    _all_finite("actual", "published", "naive"),
)

job_runs = Table(
    "job_runs",
    metadata,
    _id(),
    _required("job", Text),
    Column("series", Text),
    Column("source", Text),
    _required("status", Text),
    _now("started_at"),
    Column("finished_at", _MOMENT),
    Column("message", Text),
    Index("job_runs_by_series", "series", "id"),
    Index("job_runs_by_start", "started_at"),
    Index("failed_job_runs", "series", postgresql_where=text("status = 'failed'")),
    _one_of("status", "running", "ok", "failed"),
)

failures = Table(
    "failures",
    metadata,
    _id(),
    _required("job", Text),
    Column("series", Text),
    Column("source", Text),
    _required("message", Text),
    _now("failing_since"),
    UniqueConstraint("series", "source", "job", postgresql_nulls_not_distinct=True),
)

alerts = Table(
    "alerts",
    metadata,
    _key("target", Text),
    _key("topic", Text),
    _key("episode", BigInteger),
    _required("message", Text),
    _now("queued_at"),
    Column("delivered_at", _MOMENT),
    _one_of("topic", "drift", "stale", "held", "failed"),
)


BULKY = (prices, scores, totals, distributions)
