"""Add mending, stored settings, timing, outlooks and each family's fingerprint."""

from pathlib import Path

from alembic import context, op
from sqlalchemy import text

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _run("0002_tables.sql")
    _pack_results()
    _run("0002_views.sql", "0002_comments.sql")


def downgrade() -> None:
    _run("0002_downgrade.sql", "0001_views.sql", "0001_comments.sql")


def _pack_results() -> None:
    """It is nearly all of the work, so it is done series by series, to show progress."""
    connection, statement = op.get_bind(), text(_read("0002_pack.sql"))
    on_progress = context.config.attributes.get("on_progress")
    # A restore has just filled the tables, and they have no statistics yet.
    op.execute("ANALYZE issues, old_forecasts, errors, accuracy, old_totals")
    ids = connection.scalars(text("SELECT id FROM series ORDER BY id")).all()
    for count, series_id in enumerate(ids, start=1):
        connection.execute(statement, {"id": series_id})
        if on_progress:
            on_progress(count, len(ids))
    if ids:
        op.execute("ANALYZE forecasts, choices, scores, totals")


def _run(*names: str) -> None:
    op.execute("SET LOCAL search_path = wavecast_internal")
    for name in names:
        op.get_bind().exec_driver_sql(_read(name).replace("%", "%%"))


def _read(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")
