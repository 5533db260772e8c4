"""The scoreboard of a series' outside forecasters."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

from jobs.cli.printing.output import say
from jobs.cli.printing.tables import emit
from service.formatting import number

if TYPE_CHECKING:
    from service.store.reports.outside import Forecaster

_COLUMNS = (
    "for",
    "periods",
    "their miss",
    "wavecast's",
    "naive's",
    "theirs against wavecast's",
    "against naive's",
)


def print_forecasters(forecasters: Sequence["Forecaster"], last_price: float) -> None:
    def figure(value: float | None) -> str:
        return "" if value is None else number(value, last_price)

    for one in forecasters:
        title = f"Forecasts by {one.name}, the newest made on {one.made_on}"
        lines = one.scoreboard.lines
        rows = [
            (
                line.subject,
                line.n_periods,
                *map(figure, (line.mae, line.published_mae, line.naive_mae)),
                line.against_published.words if line.against_published else "",
                line.against_naive.words,
            )
            for line in lines
        ]
        if rows:
            emit(_COLUMNS, rows, "table", title)
        else:
            say(f"\n{title}", "bold")
        if not (rows or one.scoreboard.is_in_other_unit):
            say("None has been scored yet: that happens when its period has a price.")
        listed = []
        for coming in one.coming:
            text = f"{coming.label}: {number(coming.value)}"
            if coming.published is not None:
                text += f" (wavecast {figure(coming.published)})"
            listed.append(text)
        if listed:
            say(f"On {one.made_on}, for {'; '.join(listed)}.")
        for remark in one.remarks:
            say(remark, "dim")


def forecaster_as_json(one: "Forecaster") -> dict[str, object]:
    return {
        "forecaster": one.name,
        "made_on": one.made_on,
        "is_curve": one.is_curve,
        "scores": [asdict(line) for line in one.scoreboard.lines],
        "remarks": one.remarks,
    }
