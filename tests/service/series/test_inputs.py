import numpy as np
import pytest

from service.series.calendars import Calendar, Frequency
from service.series.inputs import Input
from tests.series import months

# Each month's value is published on the 10th of the next.
LATE = Input(
    series="ore",
    periods=months(3),
    values=np.array([1.0, 2, 3]),
    known_on=months(3, "2000-02") + 9,
    calendar=Calendar(Frequency.MONTHLY),
)


@pytest.mark.parametrize(
    ("day", "values"), [("2000-02-09", []), ("2000-03-09", [1]), ("2000-03-10", [1, 2])]
)
def test_a_value_is_known_from_the_day_of_its_publication(day, values):
    known = LATE.known_by(np.datetime64(day))
    assert known.values.tolist() == values
    assert len(known) == len(known.periods) == len(known.known_on) == len(values)


def test_the_values_since_a_period_include_its_own():
    assert LATE.since(np.datetime64("2000-02-01")).values.tolist() == [2, 3]
