"""Numbers that stand beside or among the prices, and are not prices."""

from datetime import date, timedelta

import pytest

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
