"""Numbers that stand beside or among the prices, and are not prices."""

from datetime import date, timedelta

import pytest

from service.series.calendars import Frequency
from tests.service.sources.samples import dated, only, prices, read, refusal, warnings

DAYS = [str(date(2024, 1, 1) + timedelta(step)) for step in range(12)]
PRICES = [20 + step / 4 for step in range(12)]
QUANTITIES = [10, 40, 15, 70, 20, 55, 12, 90, 30, 8, 44, 25]
RIGHT = dict(zip(DAYS, PRICES, strict=True))


def table(header, cells):
    rows = zip(DAYS, QUANTITIES, PRICES, strict=True)
    lines = (",".join(map(str, [day, *cells(q, p)])) for day, q, p in rows)
    return "\n".join([f"Date,{header}", *lines, ""])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Tonnes,Value,Unit value", lambda q, p: (q, q * p, p)),
        ("Net weight (kg),Value (EUR),EUR/kg", lambda q, p: (q, q * p, p)),
        ("Qty,Each,Tax,Extended price", lambda q, p: (q, p, q * p / 5, q * p)),
        ("Num,Ordered Qty,Cost Price,Balance", lambda q, p: (4 * p, q, p, 99 - p)),
        ("value,volume", lambda q, p: (p, q)),
        ("Open,Close,Ticks,Spread", lambda q, p: (p - 1, p, q, 3)),
    ],
)
def test_the_price_is_told_from_amounts_of_money(header, cells):
    assert only(table(header, cells)) == RIGHT
    assert not warnings(table(header, cells))


@pytest.mark.parametrize("unit", ["", " t"])
def test_an_amount_without_its_price_is_refused(unit):
    text = table("Volume (t),Value (USD)", lambda q, p: (f"{q}{unit}", q * p))
    assert "'Value (USD)' seems to be a price times 'Volume (t)'" in refusal(text)
    assert only(text, columns=["Value (USD)"])[DAYS[0]] == 200


def test_goods_that_only_a_number_tells_apart_are_pointed_out():
    def plants(gap):
        return table("Plant,Price", lambda q, p: (7 + q % 2, p + gap * (q % 2)))

    assert "--series-column Plant" in warnings(plants(30))
    assert not warnings(plants(0))


@pytest.mark.parametrize("actual", ["Actual", ""])
def test_rows_marked_as_forecasts_are_pointed_out(actual):
    text = table("Price,Status", lambda q, p: (p, "Forecast" if p > 22 else actual))
    assert f"--where Status={actual}." in warnings(text)
    assert list(only(text, where={"Status": actual}).values()) == PRICES[:9]


@pytest.mark.parametrize(
    "text",
    [
        ",Price,,% change on\nItem,Jan 2024,Feb 2024,Feb 2023\nTin,10,11,4\nZinc,5,6,3\n",
        "Item,Jan 2024,Feb 2024\nTin,10,11\n% change,1,10\nZinc,5,6\n% change,2,20\n",
    ],
)
def test_changes_among_periods_across_are_left_out(text):
    assert prices(text) == {
        "Tin": {"2024-01-01": 10, "2024-02-01": 11},
        "Zinc": {"2024-01-01": 5, "2024-02-01": 6},
    }
    assert not warnings(text)


@pytest.mark.parametrize("options", [{}, {"duplicates": "average"}])
def test_blocks_listed_below_the_hours_are_not_averaged_with_them(options):
    hours = "".join(f"{n:02} - {n + 1:02},{n},{n + 1}\n" for n in range(24))
    text = f"Hours,2024-01-15,2024-01-16\n{hours}Peakload,70,71\n08 - 20,70,71\n"
    means = {"2024-01-15": 11.5, "2024-01-16": 12.5}
    assert only(text, **options) == pytest.approx(means)


@pytest.mark.parametrize("header", [",Zinc,Tin", "Date,1 Zinc,1"])
def test_columns_that_change_half_way_down_are_refused(header):
    text = f"Date,Tin,Zinc\n2024-01-15,10,5\n{header}\n2024-01-16,6,11\n"
    assert "Row 3 starts another table" in refusal(text)


def test_a_last_number_that_may_be_cut_is_always_named():
    text = "date,value\n2024-01-15,99\n2024-01-16,998\n2024-01-17,1001\n2024-01-18,100"
    assert "cut short" in warnings(text)
    reading = read(dated(*DAYS[:2]) + "2024-01-03;12.25\n2024-01-04;12.2")
    assert not reading.warnings
    assert "cut short" in " ".join(reading.understood)


def test_a_series_keeps_its_name_when_the_columns_beside_it_are_no_longer_read():
    text = table("Item,Qty,Cost Price,Balance", lambda q, p: ("Wire", q, p, 99 - p))
    assert prices(text) == {"Wire": RIGHT}
    stored = {"Wire Cost Price": Frequency.DAILY}
    assert prices(text, known=stored) == {"Wire Cost Price": RIGHT}
    assert prices(text, rename={"Wire Cost Price": "wire"}) == {"wire": RIGHT}


@pytest.mark.parametrize(
    ("header", "first", "later"), [("UNIT_MULT", 0, 3), ("Nominal", 10, 1)]
)
def test_a_multiplier_that_changes_is_a_change_of_unit(header, first, later):
    assert only(table(f"Rate,{header}", lambda _, p: (p, first))) == RIGHT
    text = table(f"Rate,{header}", lambda _, p: (p, first if p < 21 else later))
    assert f"more than one unit: '{first}' in row 2, '{later}' in row 6" in refusal(
        text
    )
    assert only(text, where={header: str(first)}) == dict(list(RIGHT.items())[:4])


def test_nominal_prices_are_no_multiplier():
    text = table("Nominal,Real", lambda _, p: (p, p + 1))
    assert prices(text)["Nominal"] == RIGHT


def test_an_hour_in_quarters_counts_as_much_as_a_whole_one():
    rows = [
        f"{day} {hour:02}:{minute:02},{10 if hour < 12 else 30}\n"
        for day in DAYS[:3]
        for hour in range(24)
        for minute in range(0, 60, 60 if hour < 12 else 15)
    ]
    assert only("time,price\n" + "".join(rows)) == dict.fromkeys(DAYS[:3], 20)


def test_two_digit_years_before_1950_may_be_an_eras():
    days = [f"30.1.{day}" for day in range(1, 32)]
    assert "'30.1.1' was read as 1930-01-01" in warnings(dated(*days))
    assert not warnings(dated(*(f"19{day}" for day in days)))
