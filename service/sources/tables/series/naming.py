"""What each series of a table is called."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from service.errors import RefusedError, suggestion
from service.formatting import quoted
from service.sources.limits import MAX_NAME_LENGTH
from service.sources.options import ReadOptions
from service.sources.tables.cells.footnotes import Footnotes, labels
from service.sources.tables.columns.prices import PriceColumn

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


@dataclass(frozen=True, eq=False)
class SeriesPlan:
    """A series to be read: one price column, in the rows of one key."""

    name: str
    price: PriceColumn
    key: int


def plan_series(
    prices: Sequence[PriceColumn],
    keys: Mapping[int, str],
    stem: str,
    conditions: Sequence[str],
    options: ReadOptions,
    stored: Collection[str] = (),
) -> list[SeriesPlan]:
    """Names one series for each key and price column.

    `keys` are the names in the series column. A table without one has the single key
    "".

    A name includes everything that chose its prices, `conditions` too. So two choices
    from one file never end up in the same series.

    A `stored` series keeps its name, even if that has a footnote or an odd space, or
    the header of a column that is now the only price.
    """
    plans = []
    footnotes = prices[0].column.footnotes
    rename = _by_label(options.rename, footnotes)
    known = {*stored, *options.rename}
    for key, text in keys.items():
        for price in prices:
            name = _name(price, text, stem, conditions)
            in_full = _name(replace(price, alone=False), text, stem, conditions)
            if name not in stored and in_full in known:
                name = in_full
            name = options.rename.get(rename.get(name, name), name)
            plans.append(SeriesPlan(name, price, key))
    if options.series:
        plans = [_only_series(plans, options.series, footnotes)]
    else:
        read = {plan.name for plan in plans}
        former = _by_label([name for name in stored if name not in read], footnotes)
        plans = [
            plan
            if plan.name in stored
            else replace(plan, name=former.get(plan.name, plan.name))
            for plan in plans
        ]
    names: set[str] = set()
    for plan in plans:
        if plan.name in names:
            raise RefusedError(
                f"Two series would be called {quoted(plan.name)}. Rename one."
            )
        if len(plan.name) > MAX_NAME_LENGTH or _UNSTORABLE.search(plan.name):
            raise RefusedError(
                f"{quoted(plan.name)} cannot name a series: "
                f"a name is text of up to {MAX_NAME_LENGTH} characters."
            )
        names.add(plan.name)
    return plans


def _name(price: PriceColumn, key: str, stem: str, conditions: Sequence[str]) -> str:
    subject = "" if key and price.alone else price.subject
    qualifier = "" if price.alone else price.qualifier
    prefix = key or ("" if subject else stem)
    return " ".join(filter(None, [prefix, subject, *conditions, qualifier]))


def _by_label(names: Collection[str], footnotes: Footnotes) -> dict[str, str]:
    """Each name, by what the reader would now make of it."""
    return dict(zip(labels(names, footnotes), names, strict=True)) | {
        one: one for one in names
    }


def _only_series(
    plans: Sequence[SeriesPlan], name: str, footnotes: Footnotes
) -> SeriesPlan:
    """Applies --series: renames the only series, or picks one of several."""
    if len(plans) == 1:
        return replace(plans[0], name=name)
    found = [plan for plan in plans if plan.name == name]
    found = found or [
        plan for plan in plans if [plan.name] == labels([name], footnotes)
    ]
    found = found or [plan for plan in plans if plan.name.casefold() == name.casefold()]
    if len(found) != 1:
        raise RefusedError(
            f"It holds {len(plans):,} series, and none is called {name!r}. "
            f"{suggestion(name, (plan.name for plan in plans))} "
            "To give one a new name, pick it with --column or --where."
        )
    return replace(found[0], name=name)
