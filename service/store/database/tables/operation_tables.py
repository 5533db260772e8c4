"""Job runs, failures and alerts."""

from sqlalchemy import (
    BigInteger,
    Column,
    Index,
    Table,
    Text,
    UniqueConstraint,
    text,
)

from service.store.database.tables.columns import (
    MOMENT,
    identity,
    key,
    metadata,
    now,
    one_of,
    required,
)

job_runs = Table(
    "job_runs",
    metadata,
    identity(),
    required("job", Text),
    Column("series", Text),
    Column("source", Text),
    required("status", Text),
    now("started_at"),
    Column("finished_at", MOMENT),
    Column("message", Text),
    Index("job_runs_by_series", "series", "id"),
    Index("job_runs_by_start", "started_at"),
    Index("failed_job_runs", "series", postgresql_where=text("status = 'failed'")),
    one_of("status", "running", "ok", "failed"),
)

failures = Table(
    "failures",
    metadata,
    identity(),
    required("job", Text),
    Column("series", Text),
    Column("source", Text),
    required("message", Text),
    now("failing_since"),
    UniqueConstraint("series", "source", "job", postgresql_nulls_not_distinct=True),
)

alerts = Table(
    "alerts",
    metadata,
    key("target", Text),
    key("topic", Text),
    key("episode", BigInteger),
    required("message", Text),
    now("queued_at"),
    Column("delivered_at", MOMENT),
    one_of("topic", "drift", "stale", "held", "failed"),
)
