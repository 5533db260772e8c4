"""Add mending, stored settings, timing, outlooks and each family's fingerprint."""

from pathlib import Path

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _run("0002_tables.sql", "0002_views.sql", "0002_comments.sql")


def downgrade() -> None:
    _run("0002_downgrade.sql", "0001_views.sql", "0001_comments.sql")


def _run(*names: str) -> None:
    op.execute("SET LOCAL search_path = wavecast_internal")
    for name in names:
        script = Path(__file__).with_name(name).read_text(encoding="utf-8")
        op.get_bind().exec_driver_sql(script.replace("%", "%%"))
