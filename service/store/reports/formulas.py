"""What the calculated series are made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from sqlalchemy import Connection

from service.series.formulas.parsing import parse_formula
from service.store.prices.catalogue import present_names_of
from service.store.reports.rows import rows


@dataclass(frozen=True)
class Calculation:
    text: str
    members: dict[str, bool]
    """By present name, in the formula's order, whether there is such a series."""
    knows_daily_prices: bool
    """True if a member, at any depth, is daily or linked to daily prices.

    The forecast then has newer prices than naive, unless the formula is daily too.
    """


def calculations(
    connection: Connection, names: Sequence[str]
) -> dict[str, Calculation]:
    """By series name, for those of `names` that have a formula in force."""
    query = """
        SELECT series, frequency,
            (SELECT value FROM wavecast.series_settings own
                WHERE own.series = s.series AND setting = 'formula') AS formula,
            frequency = 'daily' OR EXISTS (
                SELECT FROM wavecast.series_settings own WHERE own.series = s.series
                    AND setting IN ('average_of', 'linked_to', 'drivers', 'curve')
                    AND value <> '[]'
                OFFSET 0) AS has_daily_prices
        FROM wavecast.series s WHERE series = ANY(:names)
    """
    found = {}
    members: dict[str, list[str]] = {}
    wanted = list(names)
    while wanted:
        level = rows(connection, query, names=wanted)
        written = {row.series: _names_in(row.formula) for row in level}
        renamed = present_names_of(connection, list(chain(*written.values())))
        for row in level:
            found[row.series] = row
            members[row.series] = [renamed.get(one, one) for one in written[row.series]]
        wanted = [
            one for row in level for one in members[row.series] if one not in found
        ]

    # Each pass carries it from the members to the formulas one level up.
    with_daily = {name for name, row in found.items() if row.has_daily_prices}
    while more := {
        name
        for name, own in members.items()
        if name not in with_daily and with_daily.intersection(own)
    }:
        with_daily |= more
    return {
        name: Calculation(
            text=row.formula,
            members={one: one in found for one in members[name]},
            knows_daily_prices=name in with_daily and row.frequency != "daily",
        )
        for name, row in found.items()
        if row.formula and name in names
    }


def _names_in(formula: str | None) -> list[str]:
    return [term.name for term in parse_formula(formula).terms] if formula else []
