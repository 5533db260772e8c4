"""The configurations that families start from, and their limits."""

import pytest

from service.errors import RefusedError
from service.forecasting.models.families.shrunk_mar import ShrunkMar
from service.forecasting.models.families.wavelet_arima import WaveletArima
from service.forecasting.models.spec import parse_spec
from service.series.calendars import Frequency


@pytest.mark.parametrize(
    ("frequency", "window", "ridge"), [("daily", 1000, 1000), ("weekly", 520, 100)]
)
def test_shorter_periods_are_shrunk_more(frequency, window, ridge):
    [model] = ShrunkMar.grid(Frequency(frequency))
    assert (model.window, model.ridge) == (window, ridge)


def test_shrunk_mar_takes_up_to_nine_levels():
    assert parse_spec("shrunk_mar(levels=9)").levels == 9
    with pytest.raises(RefusedError, match="less than or equal to 9"):
        parse_spec("shrunk_mar(levels=10)")


def test_the_staged_search_starts_from_55_configurations_next_to_every_depth():
    starting_points = WaveletArima.starting_points(fixed=())
    assert len(starting_points) == 55
    assert {model.levels for model in starting_points} == {1, 2, 3, 5, 8}
