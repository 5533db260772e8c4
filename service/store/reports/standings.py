"""Each series at a glance: its health, next forecast and track record."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from service.forecasting.evaluation.verdict import Verdict
from service.forecasting.models.families.last_daily import LastDaily
from service.store.reports import track_records
from service.store.reports.rows import rows

_NOTHING_SCORED = Verdict(
    n=0,
    n_live=0,
    relative_mae=None,
    live_relative_mae=None,
    p_value=None,
    is_significant=False,
)


@dataclass(frozen=True)
class Standing:
    """One series at a glance."""

    series: str
    frequency: str
    unit: str | None
    last_period: date
    last_price: float
    is_stale: bool
    is_paused: bool
    origin: date | None
    kind: str | None
    next_period: date | None
    forecast: float | None
    lower_80: float | None
    upper_80: float | None
    note: str | None
    is_outdated: bool
    """True if the last price is new or revised since the forecast."""
    is_linked: bool
    """True if the forecast uses daily prices, which naive does not."""
    open_flags: int
    """The number of open drift flags."""
    is_held: bool
    failure: str | None
    """Why its jobs are failing, if they are."""
    source_failure: str | None
    one_step: Verdict
    all_steps: Verdict
    coverage_80: float | None
    """Over all horizons."""
    beyond_daily: Verdict | None
    """One step ahead against the last daily price, if the series has daily prices.

    Such a series beats naive merely by having newer prices. This is the fair test.
    """

    @property
    def states(self) -> list[str]:
        states = {
            "paused": self.is_paused,
            "failing": self.failure is not None,
            "held": self.is_held,
            "source failing": self.source_failure is not None and not self.is_held,
            "stale": self.is_stale,
            "flagged": self.open_flags > 0,
            "not forecast yet": self.origin is None,
            "forecast outdated": self.is_outdated,
        }
        return [state for state, holds in states.items() if holds] or ["ok"]

    @property
    def why_outdated(self) -> str:
        remedy = (
            "Resume the series to renew it."
            if self.is_paused
            else "The next cycle renews it."
        )
        return (
            f"The last price is new or revised since this forecast was made. {remedy}"
        )

    @property
    def health(self) -> str:
        return ", ".join(self.states)


def standings(connection: Connection, names: Sequence[str]) -> list[Standing]:
    """Sorted by name.

    The forecast is for the first period without a price. It is None if the latest
    issue does not reach that far.
    """
    query = """
        SELECT s.series, frequency, s.unit, last_period, last_price,
            s.is_stale, s.is_paused, origin, kind, note, next.*,
            coalesce(is_outdated, false) AS is_outdated, flagged.*,
            EXISTS (
                SELECT FROM wavecast.forecasts f
                WHERE f.series = s.series AND f.origin = latest.origin
                    AND model = :daily
                OFFSET 0) AS is_linked,
            (SELECT message FROM wavecast.failures f WHERE f.series = s.series
                ORDER BY failing_since DESC LIMIT 1) AS failure,
            (SELECT message FROM wavecast.failures f WHERE f.source = s.source
                LIMIT 1) AS source_failure
        FROM wavecast.series s
        LEFT JOIN LATERAL (
            SELECT origin, kind, note, is_outdated FROM wavecast.latest_forecasts f
            WHERE f.series = s.series AND horizon = 1 LIMIT 1) AS latest ON true
        LEFT JOIN LATERAL (
            SELECT period AS next_period, forecast, lower_80, upper_80
            FROM wavecast.latest_forecasts f
            WHERE f.series = s.series AND period > last_period
            ORDER BY horizon LIMIT 1) AS next ON true
        CROSS JOIN LATERAL (
            SELECT count(model) AS open_flags,
                coalesce(bool_or(detector = 'held'), false) AS is_held
            FROM wavecast.drift_flags f
            WHERE f.series = s.series AND resolved_at IS NULL) AS flagged
        WHERE s.series = ANY(:names)
        ORDER BY lower(s.series), s.series
    """
    published = track_records.of_published(connection, names)
    against_daily = track_records.against_last_daily(connection, names)
    result = []
    for row in rows(connection, query, names=list(names), daily=LastDaily.name):
        track_record = published.get(row.series)
        result.append(
            Standing(
                **row._asdict(),
                one_step=track_record.one_step if track_record else _NOTHING_SCORED,
                all_steps=track_record.all_steps if track_record else _NOTHING_SCORED,
                coverage_80=track_record.coverage_80 if track_record else None,
                beyond_daily=against_daily.get(row.series),
            )
        )
    return result
