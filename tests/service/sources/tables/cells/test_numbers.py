import random

import pytest

from tests.service.sources.samples import only, refusal, valued, warnings


def values(*cells, separator=";", **options):
    return list(only(valued(*cells, separator=separator), **options).values())


@pytest.mark.parametrize(
    "cell",
    [
        "1234.5",
        "1,234.5",
        "1234,5",
        "1.234,5",
        "1 234,5",
        "1\xa0234,50",
        "1'234.5",
        "1.2345e3",
        "+1234.5",
        "$1,234.50",
        "1.234,50 €",
        "Rs. 1,234.5",
        "USD 1234.5",
        "1234.5 USD/t",
        "1234.5*",
        "1234.5(P)",
        " 1234.5 ",
        "\uff11234\uff0e5",
        "1234,500000000000000000",
    ],
)
def test_a_number_is_read_however_it_is_written(cell):
    assert values(cell) == [1234.5]


@pytest.mark.parametrize(
    "cell", ["-37.5", "−37.5", "(37.5)", "37.5-", "-$37.5", "$-37.5", "-37,5"]
)
def test_a_negative_price_is_a_price(cell):
    assert values("20", cell, "10") == [20, -37.5, 10]


@pytest.mark.parametrize(
    "cell",
    ["", ".", "..", "-", "—", "…", "N/A", "#N/A", "#DIV/0!", "null", "NaN", ":", "ND"],
)
def test_a_missing_mark_is_no_price(cell):
    assert values("1", cell, "2") == [1, 2]


@pytest.mark.parametrize(
    "cell",
    ["about 12", "12abc", "inf", "1e999", "1.2.3", "12-13", "1_000", "1,23,4", "2.5K"],
)
def test_other_text_is_refused_with_its_row_unless_named_as_missing(cell):
    assert f"Row 3, column 'value': '{cell}' is not a number" in refusal(
        valued("1", cell, "2")
    )
    assert values("1", cell, "2", missing=[cell]) == [1, 2]


def test_numbers_round_exactly_as_python_does():
    rng = random.Random(0)
    for _ in range(20):
        cells = [
            f"{rng.uniform(-1, 1) * 10 ** rng.randrange(9):.{rng.randint(4, 12)}f}"
            for _ in range(31)
        ]
        assert values(*cells, keep_zeros=True) == list(map(float, cells))


def test_a_number_can_be_named_as_missing():
    assert values("1", "-999.0", "2", missing=["-999"]) == [1, 2]


def test_one_cell_settles_the_decimal_mark_for_the_whole_column():
    assert values("1,234", "1,5") == [1.234, 1.5]
    assert values("1,234", "999.5") == [1234, 999.5]
    assert values("1.234", "999,5") == [1234, 999.5]
    assert values("1,234", "0,999") == [1.234, 0.999]
    assert values("1,234", "1,23,456") == [1234, 123456]


def test_other_columns_settle_the_decimal_mark():
    assert only('date,price,change\n2024-01-02,"1.234","0,5%"\n') == {
        "2024-01-02": 1234
    }


def test_an_ambiguous_decimal_mark_is_refused_until_it_is_named():
    for text in (
        valued("1,234"),
        valued("1.234"),
        valued("1,234", separator=","),
        valued("1.234", "987", separator=","),
    ):
        assert "--decimal point or --decimal comma" in refusal(text)
    assert values("1,234", decimal="comma") == [1.234]
    assert values("1,234", decimal="point") == [1234]
    assert values("3.125", "3.250", separator=",") == [3.125, 3.25]


def test_mixed_decimal_marks_are_refused():
    assert "'1.5', '1,5'" in refusal(valued("1.5", "1,5"))
    assert "Row 3" in refusal(valued("1.5", "1,5"), decimal="point")


def test_zeros_among_prices_far_from_zero_are_skipped_aloud():
    assert values("0", "100", "102", "0", "0", "101", "0") == [100, 102, 101]
    assert "2024-01-02 (row 3)" in warnings(valued("100", "0", "101"))
    assert values("100", "0", "101", keep_zeros=True) == [100, 0, 101]


@pytest.mark.parametrize(
    "cells",
    [("3", "2", "1", "0", "1", "2"), ("50", "51", "0", "-50", "-51"), ("0", "0")],
)
def test_a_zero_that_prices_come_near_is_a_price(cells):
    assert values(*cells) == list(map(float, cells))
    assert "--missing 0" in warnings(valued(*cells))
