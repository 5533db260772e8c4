"""Other people's forecasts, and their scores."""

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    Column,
    Date,
    Double,
    ForeignKeyConstraint,
    Index,
    Integer,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
)

from service.store.database.tables.columns import (
    MOMENT,
    all_finite,
    identity,
    key,
    metadata,
    now,
    owner,
    required,
    rescale,
)

outside_loads = Table(
    "outside_loads",
    metadata,
    identity(),
    owner("series", Integer),
    required("forecaster", Text),
    required("source", Text),
    required("is_by_hand", Boolean),
    Column("unit", Text),
    now("loaded_at"),
    Column("undone_at", MOMENT),
    Index("outside_loads_by_series", "series_id", "forecaster"),
)

# One day's forecasts. See service/store/outside/editions.py.
outside_editions = Table(
    "outside_editions",
    metadata,
    identity(),
    required("load_id", BigInteger),
    required("made_on", Date),
    required("starts", ARRAY(Date)),
    required("months", ARRAY(SmallInteger)),
    required("amounts", ARRAY(Double)),
    rescale(),
    Column("replaced_by", BigInteger),
    Column("withdrawn_at", MOMENT),
    ForeignKeyConstraint(["load_id"], ["outside_loads.id"], ondelete="CASCADE"),
    UniqueConstraint("load_id", "made_on"),
    all_finite("amounts"),
)

# The arrays follow those of the edition, with NULL where there is no figure.
outside_scores = Table(
    "outside_scores",
    metadata,
    key("edition_id", BigInteger),
    Column("origin", Date),
    Column("kind", Text),
    Column("data_through", Date),
    *(required(name, ARRAY(Double)) for name in ("actual", "published", "naive")),
    required("digest", Text),
    ForeignKeyConstraint(["edition_id"], ["outside_editions.id"], ondelete="CASCADE"),
    all_finite("actual", "published", "naive"),
)
