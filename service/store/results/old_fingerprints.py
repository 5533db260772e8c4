"""Carries the selections of release 0.1.0 over, with their evidence.

That release had one fingerprint for a whole selection. A migration cannot turn it into
one for each family, because it does not know the settings. So it is done here, the
first time that a series is worked on under the settings that its selection was made
with. Under other settings the series is selected afresh, as it would have been then.
"""

import hashlib

from sqlalchemy import Connection, text

from service.forecasting.models.spec import is_pinned, parse_spec
from service.forecasting.policy import Policy
from service.store.results.packed_selection import PackedSelection

_PREFIX = "0.1.0:"
"""Revision 0002 puts this before the old fingerprint."""
_ADDED = "pooled_mar"
"""It has joined the default models since."""


def convert(
    connection: Connection, series_id: int, selection: PackedSelection, policy: Policy
) -> bool:
    """True if `selection` was converted, and so must be loaded again."""
    stored = next(iter(selection.fingerprints.values()))
    if not stored.startswith(_PREFIX) or stored != _PREFIX + _old_fingerprint(policy):
        return False
    statement = text("""
        UPDATE choices SET fingerprint = :new
        WHERE model = :model AND fingerprint = :old
            AND selection_id IN (SELECT id FROM selections WHERE series_id = :id)
    """)
    changes = [
        {"id": series_id, "model": model, "old": stored, "new": fingerprint}
        for model, fingerprint in policy.fingerprints.items()
    ]
    connection.execute(statement, changes)
    return True


def _old_fingerprint(policy: Policy) -> str:
    def normal(spec: str) -> tuple[str, bool]:
        model = parse_spec(spec)
        return (model.spec, True) if is_pinned(spec) else (model.name, False)

    settings = (
        policy.horizon,
        sorted(normal(spec) for spec in policy.members.values() if spec != _ADDED),
        policy.publish and normal(policy.publish),
        policy.search,
        policy.metric,
        sorted(policy.fixed_options.get("wavelet_arima", ())),
    )
    return hashlib.sha256(repr(settings).encode()).hexdigest()[:16]
