import pytest

from service.study.design import Design, grid
from tests.studies import month, monthly, walk

DESIGN = Design(grid(), 12)


@pytest.mark.parametrize(
    ("length", "first", "last"),
    [(512, 99, 510), (900, 487, 898), (60, 29, 58), (13, 11, 11)],
)
def test_default_origins_are_the_papers_or_as_near_as_the_series_allows(
    length, first, last
):
    assert DESIGN.origins(monthly(walk(length))).tolist() == list(
        range(first, last + 1)
    )


@pytest.mark.parametrize("length", [1, 2, 12])
def test_a_series_with_nothing_to_fit_and_score_has_no_origin(length):
    assert DESIGN.origins(monthly(walk(length))).tolist() == []


def test_origins_wait_for_enough_history_after_a_long_gap():
    timeline = monthly(walk(50), missing=range(20, 30))
    origins = Design(grid(), 12, first_origin=month(15)).origins(timeline)
    assert timeline.periods[origins].tolist() == [
        month(m) for m in (*range(15, 19), *range(41, 49))
    ]


def test_a_restricted_grid_keeps_the_options():
    models = grid(["dwt"], ["la8", "haar"], [3], padding="last", window=60)
    assert [model.spec for model in models] == [
        f"wavelet_arima(transform=dwt,wavelet={wavelet},levels=3,"
        "padding=constant,window=60)"
        for wavelet in ("haar", "la8")
    ]


def test_the_papers_grid_takes_720_searches_at_an_origin():
    assert (len(DESIGN.models), DESIGN.searches) == (450, 720)
