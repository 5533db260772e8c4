"""Give each family a fingerprint of its own."""

from pathlib import Path

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _run("0002_tables.sql")


def downgrade() -> None:
    _run("0002_downgrade.sql")


def _run(*names: str) -> None:
    op.execute("SET LOCAL search_path = wavecast_internal")
    for name in names:
        script = Path(__file__).with_name(name).read_text(encoding="utf-8")
        op.get_bind().exec_driver_sql(script.replace("%", "%%"))
