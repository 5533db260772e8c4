"""A selection as its rows came from PostgreSQL.

It travels to a worker like this, because its many small arrays are slow to pickle.
"""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from service.forecasting.state import Choice, DriftBaseline, Evidence, Kind, Selection
from service.store.database.binary import unpack_float_array


class PackedChoice(NamedTuple):
    model: str
    fingerprint: str
    evidence_through: date
    configurations: list[str]
    """One for each step, or one for all. So are the reasons."""
    reasons: list[str]
    figures: bytes
    """The weights, and then the evidence."""

    def unpack(self, to_present_unit: float) -> Choice:
        weights, n, mae, naive_mae = unpack_float_array(self.figures).reshape(4, -1)
        evidence = Evidence(
            through=np.datetime64(self.evidence_through),
            n=n,
            mae=mae * to_present_unit,
            naive_mae=naive_mae * to_present_unit,
        )
        return Choice(
            configurations=_at_each_step(self.configurations, len(n)),
            reasons=_at_each_step(self.reasons, len(n)),
            evidence=evidence,
            weights=weights,
            fingerprint=self.fingerprint,
        )


def _at_each_step(texts: list[str], horizon: int) -> tuple[str, ...]:
    return tuple(texts) * (horizon // len(texts))


@dataclass(frozen=True)
class PackedSelection:
    choices: list[PackedChoice]
    to_present_unit: float
    origin: date
    kind: Kind
    cause: str
    reviewed: date
    observations: int
    drifted: date | None
    baseline_since: date
    usual_error: float
    episode_error: float

    @property
    def fingerprints(self) -> dict[str, str]:
        return {choice.model: choice.fingerprint for choice in self.choices}

    def unpack(self) -> Selection:
        since = np.datetime64(self.baseline_since)
        return Selection(
            origin=np.datetime64(self.origin),
            kind=self.kind,
            cause=self.cause,
            reviewed=np.datetime64(self.reviewed),
            observations=self.observations,
            drifted=np.datetime64(self.drifted) if self.drifted else None,
            choices={
                one.model: one.unpack(self.to_present_unit) for one in self.choices
            },
            baseline=DriftBaseline(since, self.usual_error, self.episode_error),
        )
