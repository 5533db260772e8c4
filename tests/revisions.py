"""Made-up schema revisions, to test what later releases will do."""

import shutil
from contextlib import contextmanager

import pytest
from alembic.config import Config

from service.store.database import schema
from tests.processes import ROOT

_SCRIPT = """
from alembic import op
revision, down_revision = {revision!r}, {previous!r}
def upgrade():
    op.execute({upgrade!r})
def downgrade():
    op.execute({downgrade!r})
"""


@contextmanager
def later_release(folder, *revisions):
    """Adds revisions after the real ones, each given as (upgrade SQL, downgrade SQL).

    Yields the configuration with which the `alembic` command would run them.
    """
    migrations = shutil.copytree(ROOT / "migrations", folder / "migrations")
    known = list(schema.REVISIONS)
    for number, (upgrade, downgrade) in enumerate(revisions, start=9001):
        script = _SCRIPT.format(
            revision=str(number),
            previous=known[-1],
            upgrade=upgrade,
            downgrade=downgrade,
        )
        (migrations / f"versions/{number}_later.py").write_text(script)
        known.append(str(number))
    alembic = Config()
    alembic.set_main_option("script_location", str(migrations))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(schema, "files", lambda _: migrations)
        patch.setattr(schema, "REVISIONS", tuple(known))
        yield alembic
