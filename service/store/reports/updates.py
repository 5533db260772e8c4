"""How a series' updates have fared. They are no part of its track record."""

from dataclasses import dataclass

from sqlalchemy import Connection

from service.forecasting.numerics.significance import FEWEST_PAIRS
from service.formatting import counted
from service.store.reports.rows import first_row


@dataclass(frozen=True)
class UpdateScores:
    """One step ahead. Each period counts once, however many updates it had."""

    n: int
    n_periods: int
    relative_mae: float | None
    relative_to_before: float | None
    """MAE ÷ that of the forecasts that stood before any update."""
    coverage_80: float
    coverage_95: float

    @property
    def text(self) -> str:
        scored = (
            f"Updates, one step ahead: {self.n:,} scored, "
            f"for {counted(self.n_periods, 'period')}."
        )
        if self.n_periods < FEWEST_PAIRS:
            return f"{scored} It is too early to judge them."
        held = (
            f"Their ranges held {self.coverage_80:.0%} and {self.coverage_95:.0%} of "
            "the time, for 80% and 95%."
        )
        if self.relative_to_before is None:
            return f"{scored} {held}"
        return (
            f"{scored} Their error was {self.relative_to_before:.2f} times that of the "
            f"forecasts that they moved; a gain is newer information. {held}"
        )


def update_scores(connection: Connection, name: str) -> UpdateScores | None:
    query = """
        SELECT CAST(sum(n) AS integer) AS n, count(*) AS n_periods,
            sum(error) / nullif(sum(naive_error), 0) AS relative_mae,
            sum(error) FILTER (WHERE before IS NOT NULL) / nullif(sum(before), 0)
                AS relative_to_before,
            avg(inside_80) AS coverage_80, avg(inside_95) AS coverage_95
        FROM (
            SELECT count(*) AS n, avg(abs(error)) AS error,
                avg(abs(naive_error)) AS naive_error, avg(abs(error_before)) AS before,
                avg(CAST(CAST(inside_80 AS integer) AS float8)) AS inside_80,
                avg(CAST(CAST(inside_95 AS integer) AS float8)) AS inside_95
            FROM wavecast.update_errors WHERE series = :name AND horizon = 1
            GROUP BY period) AS by_period
        HAVING count(*) > 0
    """
    found = first_row(connection, query, name=name)
    return UpdateScores(**found._asdict()) if found else None
