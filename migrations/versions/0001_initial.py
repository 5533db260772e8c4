"""Create the tables and the views."""

from pathlib import Path

from alembic import op

revision = "0001"
down_revision = None

_TABLES = (
    "alerts, failures, job_runs, flags, components, accuracy, totals, errors, forecasts, issues, choices, "
    "selections, progress, sources, versions, prices, series"
)


def upgrade() -> None:
    op.execute("SET LOCAL search_path = wavecast_internal")
    for part in ("tables", "views", "comments"):
        script = Path(__file__).with_name(f"0001_{part}.sql").read_text(encoding="utf-8")
        op.get_bind().exec_driver_sql(script.replace("%", "%%"))


def downgrade() -> None:
    op.execute("SET LOCAL search_path = wavecast_internal")
    op.execute("DROP SCHEMA wavecast CASCADE")
    op.execute("DROP VIEW judged_series")
    op.execute(f"DROP TABLE {_TABLES}")
