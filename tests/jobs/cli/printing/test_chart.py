import io
from datetime import date
from types import SimpleNamespace

import pytest
from rich.console import Console

from jobs.cli.printing import chart, output


def draw(
    monkeypatch, prices, ahead, half_width=0, width=80, encoding="utf-8", unit=None
):
    """The lines printed for monthly prices from 2020-01 and the forecasts `ahead`."""
    periods = [
        date(2020 + month // 12, month % 12 + 1, 1)
        for month in range(len(prices) + len(ahead))
    ]
    past = [
        SimpleNamespace(period=period, value=price, is_provisional=False)
        for period, price in zip(periods, prices, strict=False)
    ]
    forecast = [
        SimpleNamespace(
            period=period,
            forecast=value,
            lower_80=value - half_width,
            upper_80=value + half_width,
        )
        for period, value in zip(periods[len(prices) :], ahead, strict=True)
    ]
    console = Console(
        file=io.TextIOWrapper(io.BytesIO(), encoding), width=width, markup=False
    )
    for module in (chart, output):
        monkeypatch.setattr(module, "out", console)
    chart.print_chart(
        SimpleNamespace(
            origin=past[-1].period, unit=unit, frequency="monthly", kind="live"
        ),
        past,
        forecast,
    )
    console.file.seek(0)
    return console.file.read().splitlines()


def is_dot(char):
    return "\u2800" < char <= "\u28ff"


def test_prices_and_range_are_drawn_at_the_heights_that_their_labels_give(monkeypatch):
    _, _, *plot, axis, dates = draw(
        monkeypatch, [1000] * 12 + [1600] * 12, [1600] * 12, half_width=600
    )
    labels = [line.split()[0] for line in plot if "┤" in line]
    assert labels == ["2,200", "1,900", "1,600", "1,300", "1,000"]
    first, origin, last = (column for column, char in enumerate(axis) if char == "┬")
    assert is_dot(plot[-1][first])
    assert is_dot(plot[6][origin])
    assert [line[last] for line in plot[:6] + plot[7:]] == ["░"] * 12
    assert not any("░" in line[: origin + 1] for line in plot)
    assert dates.split() == ["2020-01", "2021-12", "2022-12"]


@pytest.mark.parametrize("width", [40, 80, 200])
@pytest.mark.parametrize(
    "prices", [[0, 0], [5], [-37.6, 20], [1e-9, 2e-9], [1e15, 3e15]]
)
def test_any_prices_fit_the_terminal(monkeypatch, prices, width):
    _, _, *lines = draw(monkeypatch, prices, prices[-1:] * 12, width=width)
    assert max(map(len, lines)) == min(width, 100)
    assert any(map(is_dot, "".join(lines)))
    assert lines[-1].split()[0] == "2020-01"


def test_a_unit_cannot_move_the_cursor(monkeypatch):
    assert (
        r"Price, [red]\x1b[2J,"
        in draw(monkeypatch, [1, 2], [2], unit="[red]\x1b[2J")[1]
    )


def test_nothing_is_drawn_without_a_forecast_or_a_terminal_that_can_show_it(
    monkeypatch,
):
    assert draw(monkeypatch, [1, 2], []) == []
    assert draw(monkeypatch, [1, 2], [2], width=20) == []
    assert draw(monkeypatch, [1, 2], [2], encoding="cp1252") == []
