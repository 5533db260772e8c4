"""A deployment's life, month after month: new prices, mistakes and their mending."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from tests.series import broken, daily, monthly, months, walk, weekdays, write_prices

SETTINGS = """
workers = 1
[[sources]]
path = "monthly.csv"
[[sources]]
path = "daily.csv"
[[sources]]
path = "curve.csv"
forecasts_by = "Exchange"
series = "oil_monthly"

[defaults]
horizon = 3
stale_after_days = 0
wavelet = { transform = "modwt", wavelet = "haar" }

[series.copper]
drivers = ["oil", "zinc"]
[series.oil_monthly]
average_of = "oil"
curve = "Exchange"
[series.basket]
formula = "(2 * copper + zinc) / oil"
"""
_FIRST, _MOST = 150, 300
_MONTHS = months(_MOST + 4)
# Copper turns rough after a few months, so that it is flagged and selected again.
_COPPER, _ZINC = broken(_FIRST + 2, 5, _MOST), walk(_MOST, seed=1)
_FIRST_DAY = "2009-01-01"
_DAYS = weekdays(22 * _MOST, _FIRST_DAY)
_OIL = walk(len(_DAYS), seed=2, step=0.01)


@dataclass(frozen=True)
class Step:
    """A command, and what the sources hold when it is given."""

    command: tuple[str, ...]
    months: int
    days_of_next_month: int = 0
    typo: float = 1.0
    """The factor by which copper's newest price is wrong."""

    def publish(self, folder):
        (folder / "wavecast.toml").write_text(SETTINGS)
        copper = _COPPER[: self.months].copy()
        copper[-1] *= self.typo
        prices = {"copper": monthly(copper), "zinc": monthly(_ZINC[: self.months])}
        write_prices(folder / "monthly.csv", prices)
        days = np.searchsorted(_DAYS, _MONTHS[self.months] + self.days_of_next_month)
        write_prices(folder / "daily.csv", {"oil": daily(_OIL[:days], _FIRST_DAY)})
        rows = [
            f"oil_monthly,{_MONTHS[made] - 1},{_MONTHS[made + ahead]},{100 + ahead}\n"
            for made in range(_FIRST, self.months + 1)
            for ahead in range(4)
        ]
        text = "series,made_on,period,value\n" + "".join(rows)
        (folder / "curve.csv").write_text(text)


def steps() -> Iterator[Step]:
    run = ("run",)
    yield Step(run, _FIRST)
    yield Step(("replay", "--from", str(_MONTHS[_FIRST - 4])), _FIRST)
    for known in count(_FIRST + 1):
        if known % 3 == 0:
            yield Step(run, known, typo=2.5)
        yield Step(run, known)
        if known % 3 == 1:
            yield Step(run, known, days_of_next_month=15)
        if known % 3 == 2:
            for act in ("withdraw", "reinstate"):
                yield Step((act, "zinc", str(_MONTHS[known - 2])), known)
                yield Step(run, known)
