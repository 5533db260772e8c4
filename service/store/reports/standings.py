"""Each series at a glance: its health, next forecast and track record."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from service.forecasting.evaluation.verdict import Verdict
from service.forecasting.models.families.curve import FollowCurve
from service.forecasting.models.families.last_daily import LastDaily
from service.forecasting.models.families.last_drivers import LastDrivers
from service.formatting import counted
from service.series.calendars import Frequency
from service.store.reports import track_records
from service.store.reports.rows import rows
from service.store.reports.series import LAST_FINAL_PERIOD

_FAIR_BASELINES = [LastDaily.name, LastDrivers.name, FollowCurve.name]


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
    """True if the forecast uses a link, drivers or a curve, which naive does not."""
    is_formula: bool
    open_flags: int
    """The number of episodes of drift that are not over, acknowledged or not."""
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
    beyond_drivers: Verdict | None
    """Likewise against the last price moved by its drivers, if it has any."""
    beyond_curve: Verdict | None
    """Likewise against its curve alone."""
    acknowledged: list[str]
    """Those of "flagged", "held" and "stale" whose open flags were all acknowledged."""
    is_provisional: bool
    """True if the last price was loaded before its period was over."""
    n_void: int
    """The number of origins whose forecasts are void, and so are not scored."""
    n_withdrawn: int
    priced_at: str
    is_priced_at_inferred: bool
    known_after_days: int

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
        return [
            f"{state} (acknowledged)" if state in self.acknowledged else state
            for state, holds in states.items()
            if holds
        ] or ["ok"]

    @property
    def left_out(self) -> str:
        """What mending has taken out of the track record. Empty if nothing."""
        counts = {"void forecast": self.n_void, "withdrawn price": self.n_withdrawn}
        return ", ".join(
            counted(count, noun) for noun, count in counts.items() if count
        )

    @property
    def against_fair_baseline(self) -> str | None:
        """A sentence on how it fares against a baseline with the same information."""
        baselines = {
            "the last daily price": self.beyond_daily,
            "the curve alone": self.beyond_curve,
            "the last price moved by its drivers": self.beyond_drivers,
        }
        found = {name: verdict for name, verdict in baselines.items() if verdict}
        if not found:
            return None
        # Of several, the hardest to beat. Another may have lacked its news at times.
        name = max(found, key=lambda name: found[name].relative_mae or 0)
        return f"Against {name}, one step ahead: {found[name].words_with_live}."

    @property
    def price_meaning(self) -> str:
        """A sentence on what a price stands for, and when it is published."""
        part = {"start": "the start", "average": "the average", "end": "the end"}
        meaning = "its day"
        if self.frequency != Frequency.DAILY:
            period = Frequency(self.frequency).unit
            meaning = f"{part.get(self.priced_at, self.priced_at)} of its {period}"
        if self.is_priced_at_inferred:
            meaning += " (inferred from the linked daily prices)"
        if self.known_after_days:
            days = "day" if self.known_after_days == 1 else "days"
            meaning += f", and is published {self.known_after_days} {days} later"
        return f"A price stands for {meaning}."

    @property
    def why_update(self) -> str:
        """Explains a forecast whose kind is "update"."""
        news = "daily prices or a curve that came after the last price"
        if self.is_formula:
            news = "its members' prices that came after its own last price"
        if self.is_provisional:
            news = "the price so far of a period that was not over"
        return (
            f"This forecast is an update: it uses {news}. "
            "Updates are scored apart from the track record."
        )

    @property
    def why_outdated(self) -> str:
        remedy = (
            "Resume the series to renew it."
            if self.is_paused
            else "The next cycle renews it."
        )
        return f"The last price has changed since this forecast was made. {remedy}"

    @property
    def health(self) -> str:
        return ", ".join(self.states)


def standings(connection: Connection, names: Sequence[str]) -> list[Standing]:
    """Sorted by name.

    The forecast is for the first period without a price. It is None if the latest
    issue does not reach that far.
    """
    query = f"""
        SELECT s.series, frequency, s.unit, last_period, last_price,
            s.is_stale, s.is_paused, origin, kind, note, next.*,
            coalesce(is_outdated, false) AS is_outdated, flagged.*,
            s.is_provisional, n_void, n_withdrawn,
            priced_at, is_priced_at_inferred, known_after_days,
            -- An update has no model but the published one, so ask the issue behind it.
            coalesce((
                SELECT bool_or(model = ANY(:baselines)) FROM wavecast.forecasts f
                WHERE f.series = s.series AND horizon = 1
                    AND f.origin = least(latest.origin, {LAST_FINAL_PERIOD})
                    AND f.kind <> 'update' AND NOT is_void
                GROUP BY issue ORDER BY issue DESC LIMIT 1), false) AS is_linked,
            EXISTS (
                SELECT FROM wavecast.series_settings own
                WHERE own.series = s.series AND setting = 'formula' OFFSET 0
            ) AS is_formula,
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
            SELECT CAST(coalesce(sum(n) FILTER (WHERE state = 'flagged'), 0) AS integer)
                    AS open_flags,
                coalesce(bool_or(state = 'held'), false) AS is_held,
                coalesce(array_agg(state ORDER BY state) FILTER (WHERE is_seen), '{{}}')
                    AS acknowledged
            FROM (
                SELECT
                    CASE WHEN model IS NULL THEN detector ELSE 'flagged' END AS state,
                    count(DISTINCT episode) AS n,
                    bool_and(acknowledged_at IS NOT NULL) AS is_seen
                FROM wavecast.drift_flags f
                WHERE f.series = s.series AND resolved_at IS NULL
                GROUP BY 1) AS by_state) AS flagged
        WHERE s.series = ANY(:names)
        ORDER BY lower(s.series), s.series
    """
    published = track_records.of_published(connection, names)
    against_daily, against_drivers, against_curve = (
        track_records.against_baseline(connection, names, baseline)
        for baseline in _FAIR_BASELINES
    )
    result = []
    for row in rows(connection, query, names=list(names), baselines=_FAIR_BASELINES):
        track_record = published.get(row.series)
        result.append(
            Standing(
                **row._asdict(),
                one_step=track_record.one_step if track_record else Verdict(),
                all_steps=track_record.all_steps if track_record else Verdict(),
                coverage_80=track_record.coverage_80 if track_record else None,
                beyond_daily=against_daily.get(row.series),
                beyond_curve=against_curve.get(row.series),
                beyond_drivers=against_drivers.get(row.series),
            )
        )
    return result
