"""A hint, if followed, gives the right result.

Tables are generated from known prices, in the layouts that agencies and exchanges use.
Each is read, and every hint of every refusal and warning is followed in turn.
"""

import csv
import io
import random
import re
import shlex
from calendar import month_abbr, month_name
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import product

import pytest

from service.errors import RefusedError
from tests.service.sources.samples import as_dict, read, workbook

LABELS = {
    ("commodity", "Crop", "What"): ["Oats", "Rye, hulled", "Farmer's peas"],
    ("market", "Place of sale", "x=y"): ["North port", "Bay-side", "São Tomé"],
    ("grade", "Quality"): ["Feed", "Milling 12%"],
}
OPTION = re.compile(r"""--[a-z-]+[ =](?:'[^']*'|"[^"]*"|[^\s'",.)])+""")
REPEATABLE = {
    "column": "columns",
    "series_column": "series_column",
    "missing": "missing",
}
MOST_STEPS = 6


@dataclass
class Case:
    heads: list[str]
    truth: dict[tuple[str, ...], dict[date, float]]
    """Each good's prices, by its labels."""
    answers: dict[str, str] = field(default_factory=dict)
    """What the user knows about the file, for a hint that offers a choice."""


def new_case(rng, days):
    kinds = rng.sample(list(LABELS), rng.choice([1, 1, 2, 2, 3]))
    goods = list(product(*(LABELS[kind][: rng.randint(2, 3)] for kind in kinds)))
    goods = rng.sample(goods, rng.randint(2, min(len(goods), 5)))
    truth = {
        good: {day: 100 * place + rng.randrange(1, 400) / 4 for day in days}
        for place, good in enumerate(sorted(goods), 1)
    }
    return Case([rng.choice(kind) for kind in kinds], truth)


def crop_years(rng, first_month=None):
    first = 12 * rng.randint(2005, 2020) + (first_month or rng.randint(3, 10)) - 1
    return [date(n // 12, n % 12 + 1, 1) for n in range(first, first + 24)]


def season(day):
    return f"{day.year}/{(day.year + 1) % 100:02}" if day.month > 1 else str(day.year)


def labelled(case, rng, rows_of, header):
    """The goods' rows, with the labels written in one of the usual ways."""
    styles = ["every row", "once", "own row", "heading", "titled"]
    style = case.answers["style"] = rng.choice(styles)
    if style in ("heading", "titled"):
        rows = [header] * (style == "heading")
        for good in case.truth:
            rows += [
                [],
                [" ".join(good)],
                *[header] * (style == "titled"),
                *rows_of(good),
            ]
        return rows
    rows, previous = [[*case.heads, *header]], ()
    for good in case.truth:
        same = next(
            at for at in range(len(good)) if good[: at + 1] != previous[: at + 1]
        )
        first, previous = [""] * same + list(good[same:]), good
        own = rows_of(good)
        if style == "own row":
            rows.append(first)
        for place, row in enumerate(own):
            labels = first if style == "once" and not place else [""] * len(good)
            labels = (
                [spelt(one, rng) for one in good] if style == "every row" else labels
            )
            rows.append([*labels, *row])
    return rows


def spelt(label, rng):
    return rng.choice(
        [label, label, label.replace(" ", rng.choice("\xa0\n")), f"{label} 1/"]
    )


def long_table(rng):
    first = date(2023, rng.randint(1, 12), 1)
    days = [first + timedelta(step) for step in range(rng.choice([4, 15]))]
    case = new_case(rng, days)
    pattern, order = rng.choice([("%F", ""), ("%d/%m/%Y", "dmy"), ("%m/%d/%Y", "mdy")])
    case.answers["date_order"] = order
    gap = rng.choice(
        [[], [[f"{days[-1] + timedelta(1):{pattern}}", "not quoted, sorry"]]]
    )

    def rows_of(good):
        return [[f"{day:{pattern}}", p] for day, p in case.truth[good].items()] + gap

    return case, labelled(case, rng, rows_of, ["date", "price"])


def date_once(rng):
    case = new_case(rng, crop_years(rng)[:5])
    rows = [["Month", *case.heads, "Price"]]
    for day in next(iter(case.truth.values())):
        rows += [
            ["" if place else f"{day:%Y-%m}", *good, prices[day]]
            for place, (good, prices) in enumerate(case.truth.items())
        ]
    return case, rows


def year_by_month(rng):
    days = crop_years(rng, rng.choice([1, None]))
    case = new_case(rng, days)

    def rows_of(good):
        prices = list(case.truth[good].values())
        return [[season(days[at]), *prices[at : at + 12], 999] for at in (0, 12)]

    header = ["Year", *(month_abbr[day.month] for day in days[:12]), "Average"]
    return case, labelled(case, rng, rows_of, header)


def months_down(rng):
    """The year stands beside its first month, or on a row above it."""
    days = crop_years(rng, rng.choice([1, None]))[: rng.randint(14, 24)]
    case, is_beside = new_case(rng, days), rng.random() < 0.5

    def rows_of(good):
        rows = []
        for place, (day, price) in enumerate(case.truth[good].items()):
            year = "" if place % 12 else season(day)
            rows += [[year]] * bool(year and not is_beside)
            rows.append([*[year] * is_beside, month_name[day.month], price])
        return rows

    return case, labelled(case, rng, rows_of, [*["Year"] * is_beside, "Month", "Price"])


def periods_across(rng):
    days = crop_years(rng)[:6]
    case = new_case(rng, days)
    rows, previous = [[*case.heads, *(f"{day:%b %Y}" for day in days)]], ()
    for good, prices in case.truth.items():
        labels = [
            "" if good[: at + 1] == previous[: at + 1] else one
            for at, one in enumerate(good)
        ]
        rows.append([*labels, *prices.values()])
        previous = good
    return case, rows


def hourly(rng):
    days = [date(2024, 4, 1) + timedelta(step) for step in range(3)]
    case, is_stamped = new_case(rng, days), rng.random() < 0.5

    def rows_of(good):
        return [
            [
                *([f"{day} {hour:02}:00"] if is_stamped else [day, hour + 1]),
                900 + hour,
                price + hour - 11.5,
            ]
            for day, price in case.truth[good].items()
            for hour in range(24)
        ]

    header = ["Date", *["Hour"] * (not is_stamped), "Traded (MWh)", "Spot (EUR/MWh)"]
    return case, labelled(case, rng, rows_of, header)


LAYOUTS = [long_table, date_once, year_by_month, months_down, periods_across, hourly]


def saved(rows, rng):
    if rng.random() < 0.1:
        return workbook({"Notes": [["Read me"]], "Table 1": rows})
    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice(",;\t")).writerows(rows)
    return text.getvalue()


def ways_on(message, options, case):
    """The options after each alternative that the message offers."""
    for alternative in re.split(r"\bor\b", message):
        changes = {}
        for text in OPTION.findall(alternative):
            flag, value = shlex.split(re.sub(r"^(--[a-z-]+)=", r"\1 ", text))
            name = flag[2:].replace("-", "_")
            if name in REPEATABLE:
                changes.setdefault(REPEATABLE[name], []).append(value)
            elif name in ("where", "rename"):
                pairs = changes.setdefault(name, dict(options.get(name, {})))
                pairs.update([value.split("=", 1)])
            elif case.answers.get(name, value) == value:
                changes[name] = value
        if changes:
            yield options | changes


def outcomes(content, case, options, steps=0):
    """Each reading that following the hints leads to, with its options."""
    assert steps < MOST_STEPS, f"the hints go round in circles: {options}"
    try:
        reading = read(content, **options)
        messages = reading.warnings
    except RefusedError as error:
        reading, messages = None, [str(error)]
    ways = [way for one in messages for way in ways_on(one, options, case)]
    assert reading or ways, f"a dead end with {options}: {messages}"
    if not ways:
        yield options, reading
    for way in ways:
        yield from outcomes(content, case, way, steps + 1)


def check(case, options, reading):
    """Each series is one good's, complete. Without --where, every good is there."""
    truth = {
        good: {str(day): price for day, price in prices.items()}
        for good, prices in case.truth.items()
    }
    found = as_dict(reading)
    for name, prices in found.items():
        assert prices in truth.values(), f"{name} with {options}"
        (good,) = (one for one in truth if truth[one] == prices)
        foreign = {label for other in truth for label in other} - set(good)
        assert not any(label in name for label in foreign), f"{good} is called {name}"
    assert "where" in options or len(found) == len(truth), options


@pytest.mark.parametrize("layout", LAYOUTS)
def test_following_any_hint_gives_whole_and_unmixed_series(layout):
    hints = 0
    for seed in range(16):
        rng = random.Random(seed)
        case, rows = layout(rng)
        for options, reading in outcomes(saved(rows, rng), case, {}):
            check(case, options, reading)
            hints += bool(options)
    assert hints or layout not in (long_table, date_once)


@pytest.mark.parametrize("layout", [long_table, year_by_month, hourly])
def test_goods_that_have_lost_their_labels_are_never_offered_for_averaging(layout):
    for seed in range(6):
        rng = random.Random(seed)
        case, rows = layout(rng)
        labels = re.compile("Oats|Rye|Farmer|North|Bay|São|Feed|Milling")
        blanked = [
            ["" if labels.match(str(cell)) else cell for cell in row] for row in rows
        ]
        known = {
            "missing": ["not quoted, sorry"],
            "date_order": case.answers.get("date_order") or None,
        }
        with pytest.raises(RefusedError, match="Nothing tells them apart") as caught:
            read(saved(blanked, rng), **known)
        assert "--duplicates" not in str(caught.value)


@pytest.mark.parametrize("heads", [["Price"], ["Cash", "3 months"]])
def test_following_the_hint_about_sheets_keeps_their_series_apart(heads):
    def sheet(level):
        rows = (
            [date(2024, 1, day), *(level + at for at in range(len(heads)))]
            for day in (2, 3, 4)
        )
        return [["Date", *heads], *rows]

    content = workbook({"Tin": sheet(10), "Zinc ore": sheet(20)})
    first = read(content)
    (hint,) = first.warnings
    (options,) = ways_on(hint, {}, Case([], {}))
    second = read(content, **options)
    assert not second.warnings
    assert as_dict(first).keys().isdisjoint(as_dict(second))
    assert [one.values[0] for one in second.series] == [20, 21][: len(heads)]
    (warning,) = read(content, sheet="Zinc ore").warnings
    assert list(ways_on(warning, {"sheet": "Zinc ore"}, Case([], {}))) == [options]
