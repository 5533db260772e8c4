"""What a forecast is made of, and what changed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from jobs.cli.printing.output import say
from jobs.cli.printing.tables import emit
from service.formatting import number, period_text, signed

if TYPE_CHECKING:
    from service.store.reports.reasons import Reasons
    from service.store.reports.standings import Standing


def print_reasons(reasons: Sequence["Reasons"], standing: "Standing") -> None:
    if not reasons:
        return
    price, previous = standing.last_price, reasons[0].previous_origin
    columns = ["part"]
    rows = [[part.name] for part in (*reasons[0].parts, reasons[0].total)]
    for one in reasons:
        columns += [period_text(one.period, standing.frequency)]
        columns += ["change"] if previous else []
        for row, part in zip(rows, (*one.parts, one.total), strict=True):
            is_price = row is rows[0] or row is rows[-1]
            row.append((number if is_price else signed)(part.amount, price))
            row += [signed(part.change, price)] if previous else []
    emit(columns, rows, "table", "What the forecast is made of")
    if previous:
        since = period_text(previous, standing.frequency)
        say(f"Changes are since the forecast from {since}.", "dim")
