from datetime import date

import pytest

from service.formatting import command, csv_cell, number, period_text


@pytest.mark.parametrize(
    ("value", "like", "text"),
    [
        (8289.48, None, "8,289"),
        (1.08312, None, "1.083"),
        (-37.63, None, "-37.63"),
        (0.0, None, "0"),
        (2.5e-7, None, "2.5e-07"),
        (101.237, 95.0, "101.24"),
        (-0.001, 95.0, "0.00"),
        (3.14159, 0.0, "3.142"),
    ],
)
def test_numbers_keep_four_digits_or_those_of_their_series(value, like, text):
    assert number(value, like) == text


def test_a_period_is_named_as_its_frequency_needs():
    named = [
        period_text(date(2024, 10, 1), frequency)
        for frequency in ("quarterly", "monthly", "daily")
    ]
    assert named == ["2024-Q4", "2024-10", "2024-10-01"]


def test_only_text_is_guarded_against_spreadsheets():
    assert [csv_cell(cell) for cell in ("=1+1", "-2", -2.0, True, float("nan"))] == [
        "'=1+1",
        "'-2",
        -2.0,
        "true",
        None,
    ]


def test_a_command_can_be_pasted_whatever_the_name():
    assert command("acknowledge", "-a; b") == "wavecast acknowledge -- '-a; b'"
