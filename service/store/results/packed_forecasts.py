"""Issued forecasts, still in PostgreSQL's binary format.

They travel to a worker like this, so that the workers share the unpacking.
"""

from dataclasses import dataclass
from typing import NamedTuple

from service.forecasting.issued import N_FIGURES, Issued, joined
from service.forecasting.models.spec import PUBLISHED
from service.store.database.binary import unpack_date_rows, unpack_floats, unpack_tables


class PackedIssues(NamedTuple):
    """Those of a series' issues that have the same models and horizon, end to end."""

    models: str
    """Their names, joined by commas."""
    horizon: int
    days: bytes
    """Each issue's origin, and then its periods."""
    to_present_unit: bytes
    """A factor for each issue."""
    figures: bytes
    """A table for each issue and model."""


@dataclass(frozen=True)
class PackedForecasts:
    groups: list[PackedIssues]
    has_every_step: bool = True
    """Otherwise only `published` has more than the first."""

    def unpack(self) -> Issued:
        issued = joined([self._unpack(group) for group in self.groups])
        return issued[issued.origins.argsort()]

    def _unpack(self, group: PackedIssues) -> Issued:
        models, horizon = group.models.split(","), group.horizon
        days = unpack_date_rows(group.days, 1 + horizon)
        shapes = tuple(
            (N_FIGURES, horizon if self.has_every_step or model == PUBLISHED else 1)
            for model in models
        )
        factors = unpack_floats(group.to_present_unit, 1).reshape(-1, 1, 1)
        tables = [factors * one for one in unpack_tables(group.figures, shapes)]
        return Issued(days[:, 0], days[:, 1:], dict(zip(models, tables, strict=True)))
