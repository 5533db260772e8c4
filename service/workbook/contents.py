"""Reads all that a workbook shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection

from service.store.reports import formulas, outlooks, series
from service.store.reports.outlooks import OutlookRow, OutlookTrackRecord
from service.store.reports.rows import ViewRow


@dataclass(frozen=True)
class Contents:
    outlooks: Mapping[str, Sequence[OutlookRow]]
    """By series: its years, and then its quarters."""
    level: float
    """Of the range that the summary gives, in percent."""
    above: float | None
    prices: Mapping[str, Sequence[ViewRow]]
    """By series: its recent rows of the view `prices_and_forecasts`."""
    formulas: Mapping[str, formulas.Calculation]
    track_records: Sequence[OutlookTrackRecord]
    troubles: Mapping[str, list[str]]

    def cautions(self, row: OutlookRow) -> list[str]:
        """The outlook's own and its series', since its reader cannot ask `status`."""
        return self.troubles[row.series] + row.cautions

    def size(self, name: str) -> float:
        """The figure whose decimal places all of the series' prices get."""
        return self.outlooks[name][0].size


def read_contents(
    connection: Connection,
    rows: Sequence[OutlookRow],
    level: float,
    above: float | None,
) -> Contents:
    by_series = outlooks.by_series(rows)
    names, pers = list(by_series), {row.per for row in rows}
    track_records = outlooks.outlook_track_records(connection, names)
    return Contents(
        outlooks=by_series,
        level=level,
        above=above,
        prices=series.recent_prices_and_forecasts(connection, names),
        formulas=formulas.calculations(connection, names),
        track_records=[one for one in track_records if one.per in pers],
        troubles=outlooks.troubles(connection, names),
    )
