"""The log of prices that were wrong, for the next cycle to put right what they spoilt.

Mending a price only adds a row here. Each series that used the price then rolls its own
results back, under its own lock. See `results/rollbacks.py`.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime

from sqlalchemy import Connection, insert

from service.store.database import tables
from service.store.prices.prices import Version

EVER = datetime(1970, 1, 1, tzinfo=UTC)
"""The `made_from` of a mistake that has always been there."""


@dataclass(frozen=True)
class Mistake:
    first_period: date
    made_from: datetime
    """When the wrong price came. Nothing that was made earlier can have used it."""
    is_gross: bool
    """True if the forecasts made from it say nothing of the models, and so are void."""
    reason: str
    removed: Sequence[date] = ()
    """Periods that now have no price. The forecasts from those origins are void."""


def log_mistakes(
    connection: Connection, mended_by: Version, mistakes: Sequence[Mistake]
) -> None:
    """The caller holds `Lock.PRICES`, so rows commit in the order of their ids."""
    key = {"series_id": mended_by.series_id, "version": mended_by.number}
    rows = [key | asdict(one) | {"removed": list(one.removed)} for one in mistakes]
    if rows:
        connection.execute(insert(tables.mistakes), rows)
