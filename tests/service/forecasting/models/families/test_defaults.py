"""The configurations that docs/models.md gives for each frequency."""

import pytest

from service.forecasting.models.families.shrunk_mar import ShrunkMar
from service.series.calendars import Frequency


@pytest.mark.parametrize(
    ("frequency", "window", "ridge"), [("daily", 1000, 1000), ("weekly", 520, 100)]
)
def test_shorter_periods_are_shrunk_more(frequency, window, ridge):
    [model] = ShrunkMar.grid(Frequency(frequency))
    assert (model.window, model.ridge) == (window, ridge)
