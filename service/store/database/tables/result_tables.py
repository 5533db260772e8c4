"""Selections, issues and flags: what the jobs have made for each series."""

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    Column,
    Date,
    Double,
    Index,
    Integer,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
    text,
)

from service.store.database.tables.columns import (
    MOMENT,
    all_finite,
    finite,
    identity,
    key,
    metadata,
    now,
    one_of,
    owner,
    required,
    rescale,
)

progress = Table(
    "progress",
    metadata,
    owner("series", Integer, primary_key=True),
    Column(
        "cycled",
        Text,
        comment="The prices and settings for which a whole cycle has nothing left "
        "to do.",
    ),
    required("scored_version", Integer, server_default=text("0")),
    required("scored_issue", BigInteger, server_default=text("0")),
    required("scored_window", Integer, server_default=text("0")),
    Column("scored_before", Date),
    required("mistake_seen", BigInteger, server_default=text("0")),
    Column("input_ids", ARRAY(Integer)),
)

selections = Table(
    "selections",
    metadata,
    identity(),
    owner("series", Integer),
    required("origin", Date),
    required("kind", Text),
    required("cause", Text),
    required("reviewed", Date),
    required("observations", Integer),
    Column("drifted", Date),
    required("reference_since", Date),
    required("usual_error", Double),
    required("episode_error", Double),
    now("selected_at"),
    rescale(),
    Column("settings_id", BigInteger),
    Column("void_reason", Text),
    Index("selections_by_origin", "series_id", "origin", "id"),
    one_of("kind", "live", "replay"),
)

# Arrays are indexed by horizon. An array of one text stands for that text at every step.
choices = Table(
    "choices",
    metadata,
    owner("selections", BigInteger, primary_key=True),
    key("model", Text),
    required("fingerprint", Text),
    required("evidence_through", Date),
    *(required(name, ARRAY(Text)) for name in ("configurations", "reasons")),
    *(required(name, ARRAY(Double)) for name in ("weight", "n", "mae", "naive_mae")),
    all_finite("weight", "n", "mae", "naive_mae"),
)

issues = Table(
    "issues",
    metadata,
    identity(),
    owner("series", Integer),
    required("origin", Date),
    required("origin_price", Double),
    required("number", Integer, comment="Counts the issues of an origin."),
    required("kind", Text),
    required("data_through", Date),
    required("periods", ARRAY(Date)),
    required("inputs", Text),
    now("issued_at"),
    rescale(),
    required("program_version", Text),
    Column("settings_id", BigInteger),
    required("is_replaced", Boolean, server_default=text("false")),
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
    one_of("kind", "live", "replay", "update"),
    finite("origin_price"),
)

BOUNDS = ("lower_80", "upper_80", "lower_95", "upper_95")

# Arrays are indexed by horizon. A row per horizon would take several times the space.
# `figures` has five rows: the forecasts, and then the `BOUNDS`.
forecasts = Table(
    "forecasts",
    metadata,
    owner("issues", BigInteger, primary_key=True),
    key("model", Text),
    required("figures", ARRAY(Double)),
    required("configurations", ARRAY(Text)),
    required("notes", ARRAY(Text)),
    all_finite("figures"),
)

# An issue's outlook. Each array has an entry for each quarter and year.
outlooks = Table(
    "outlooks",
    metadata,
    owner("issues", BigInteger, primary_key=True),
    *(required(name, ARRAY(Date)) for name in ("first_periods", "last_periods")),
    *(required(name, ARRAY(SmallInteger)) for name in ("n_periods", "n_known")),
    *(required(name, ARRAY(Double)) for name in ("forecast", "naive", *BOUNDS)),
    all_finite("forecast", "naive", *BOUNDS),
)

# The quarters and years that have had an outlook, with the average that came.
spans = Table(
    "spans",
    metadata,
    owner("series", Integer, primary_key=True),
    key("first_period", Date),
    key("last_period", Date),
    required("per", Text),
    required("label", Text),
    Column("actual", Double),
    finite("actual"),
)

# The latest issue's quantiles, for each period, quarter and year.
distributions = Table(
    "distributions",
    metadata,
    key("series_id", Integer),
    key("per", Text),
    key("first_period", Date),
    required("last_period", Date),
    required("issue_id", BigInteger),
    required("quantiles", ARRAY(Double)),
    Column("n_beyond_horizon", Integer),
    Column("budget", Double),
    Column("chance_above_budget", Double),
    all_finite("quantiles"),
)

# The parts of the latest origins' forecasts. The array is indexed by horizon.
contributions = Table(
    "contributions",
    metadata,
    owner("issues", BigInteger, primary_key=True),
    key("part", Text),
    required("series_id", Integer),
    required("amounts", ARRAY(Double)),
    Index("contributions_by_series", "series_id"),
    all_finite("amounts"),
)

components = Table(
    "components",
    metadata,
    owner("series", Integer, primary_key=True),
    key("component", Text),
    required("configuration", Text),
    required("scale", Text),
    required("origin", Date),
    required("periods", ARRAY(Date)),
    required("amounts", ARRAY(Double)),
    one_of("scale", "log", "level"),
    all_finite("amounts"),
)

flags = Table(
    "flags",
    metadata,
    identity(),
    owner("series", Integer),
    Column("model", Text, comment="NULL for a flag about the prices."),
    Column("source", Text, comment="The source whose load is held."),
    required("detector", Text),
    required("kind", Text),
    required("period", Date),
    required("statistic", Double),
    required("threshold", Double),
    required("message", Text),
    now("raised_at"),
    Column("reselected_origin", Date),
    Column("reselected_at", MOMENT),
    Column("resolved_origin", Date),
    Column("resolved_at", MOMENT),
    Column("joins", BigInteger, comment="The first flag of its episode, if another."),
    Column("acknowledged_at", MOMENT),
    Column("acknowledgement", Text),
    Column("raised_again_at", MOMENT),
    Column("void_reason", Text),
    UniqueConstraint("series_id", "model", "detector", "period"),
    Index(
        "one_open_flag_on_prices",
        "series_id",
        "detector",
        unique=True,
        postgresql_where=text("model IS NULL AND resolved_at IS NULL"),
    ),
    one_of("kind", "live", "replay"),
    finite("statistic", "threshold"),
)
