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


def test_the_staged_search_starts_from_simple_configurations_with_a_long_window():
    first, *others = WaveletArima.starting_points(fixed=())
    assert (first.transform, first.wavelet, first.levels) == ("modwt", "haar", 2)
    assert {model.levels for model in others} == {1, 2, 3}
    assert {model.window for model in others} == {360}


def test_a_spec_still_has_the_papers_defaults():
    model = parse_spec("wavelet_arima(levels=2)")
    assert (model.padding, model.window, model.max_order) == ("reflection", 100, 5)
    assert (model.differences, model.adjust) == ("tested", False)
