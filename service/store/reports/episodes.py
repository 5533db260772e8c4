"""Flags as people are told of them: once for each episode."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from service.forecasting.models.spec import PUBLISHED
from service.store.reports.rows import ViewRow, rows


@dataclass(frozen=True)
class Episode:
    """The flags of one break in the market, or a single flag about the prices."""

    lead: ViewRow
    """The flag that speaks for it. It is open, or unacknowledged, if any is."""
    others: Sequence[ViewRow]

    @property
    def period(self) -> date:
        """When it began. The lead may have been raised later."""
        first: date = min(flag.period for flag in (self.lead, *self.others))
        return first

    @property
    def resolved_origin(self) -> date | None:
        """When its last flag ended, once it is over."""
        ends = [flag.resolved_origin for flag in (self.lead, *self.others)]
        return None if self.is_open else max(filter(None, ends), default=None)

    @property
    def reselected_origin(self) -> date | None:
        """When a selection last answered it."""
        answers = [flag.reselected_origin for flag in (self.lead, *self.others)]
        return max(filter(None, answers), default=None)

    @property
    def is_open(self) -> bool:
        return self.lead.resolved_at is None

    @property
    def needs_attention(self) -> bool:
        return self.is_open and self.lead.acknowledged_at is None

    @property
    def also_flagged(self) -> str:
        """Such as "wavelet_arima (error, bias)". Empty if there is only one flag."""
        detectors: dict[str, dict[str, None]] = defaultdict(dict)
        for flag in self.others:
            detectors[flag.model][flag.detector] = None
        return ", ".join(
            f"{model} ({', '.join(names)})" for model, names in detectors.items()
        )


def flags_of(
    connection: Connection, names: Sequence[str], open_only: bool = False
) -> Sequence[ViewRow]:
    """Newest first. With `open_only`, all the flags of the episodes that are open."""
    query = """
        SELECT * FROM wavecast.drift_flags
        WHERE series = ANY(:names) AND (NOT :open_only OR NOT is_void AND episode IN (
            SELECT episode FROM wavecast.drift_flags
            WHERE series = ANY(:names) AND resolved_at IS NULL))
        ORDER BY period DESC, series, model, detector
    """
    return rows(connection, query, names=list(names), open_only=open_only)


def episodes_of(
    connection: Connection, names: Sequence[str], open_only: bool = False
) -> list[Episode]:
    return as_episodes(flags_of(connection, names, open_only))


def as_episodes(flags: Sequence[ViewRow]) -> list[Episode]:
    """Newest first. Void flags tell of no break, so they stand apart from real ones."""
    groups: dict[tuple[int, bool], list[ViewRow]] = defaultdict(list)
    for flag in flags:
        groups[flag.episode, flag.is_void].append(flag)
    episodes = []
    for group in groups.values():
        lead, *others = sorted(group, key=_precedence)
        episodes.append(Episode(lead, others))
    return sorted(episodes, key=lambda episode: episode.lead.period, reverse=True)


def _precedence(flag: ViewRow) -> tuple[bool, bool, bool, bool, date]:
    """Failing ranges come before other findings, because people plan on the ranges."""
    return (
        flag.resolved_at is not None,
        flag.acknowledged_at is not None,
        flag.model != PUBLISHED,
        flag.detector != "coverage",
        flag.period,
    )
