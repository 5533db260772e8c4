import io

import pytest
from rich.console import Console

from jobs.cli.printing import output, tables

COLUMNS = ("series", "last price", "80% range", "health")
ROWS = [
    (
        "Hot-rolled coil, ex-works Northern Europe",
        24600.0,
        "22,620 to 27,131",
        "paused, forecast outdated",
    ),
    ("銅", 4.209, "4.000 to 4.537", "flagged"),
]


@pytest.fixture
def printed(monkeypatch):
    def lines(width, is_terminal=True):
        console = Console(
            file=io.StringIO(),
            width=width,
            force_terminal=is_terminal,
            color_system=None,
        )
        for module in (output, tables):
            monkeypatch.setattr(module, "out", console)
        tables.emit(
            COLUMNS,
            ROWS,
            "table",
            "A title that is long enough to need a second line on a narrow screen",
        )
        return console.file.getvalue().splitlines()

    return lines


@pytest.mark.parametrize("width", [30, 40, 60, 80, 200])
def test_a_table_fits_the_terminal_and_splits_no_word_or_number(printed, width):
    lines = printed(width)
    assert max(map(len, lines)) <= width
    expected = "Hot-rolled Northern 24,600 22,620 27,131 outdated 4.209 flagged screen"
    assert set(expected.split()) <= set(" ".join(lines).split())


def test_a_range_stays_on_one_line_while_longer_text_can_wrap_instead(printed):
    assert any("22,620 to 27,131" in line for line in printed(60))


def test_into_a_pipe_each_row_is_one_line(printed):
    *_, first, second = printed(20, is_terminal=False)
    assert first == (
        "Hot-rolled coil, ex-works Northern Europe      24,600  "
        "22,620 to 27,131  paused, forecast outdated"
    )
    assert second.endswith("4.209  4.000 to 4.537    flagged")
