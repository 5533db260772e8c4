import numpy as np
import pytest

from service.series.calendars import Frequency
from service.sources.observations import Observations
from service.sources.plausibility import suspect
from tests.series import months, walk

STORED = walk(60)
LAST = STORED[-1]


def check(values, start=0, stored=STORED, units=(None, None)):
    new = Observations(
        "tin",
        months(start + len(values))[start:],
        np.array(values),
        Frequency.MONTHLY,
        units[1],
    )
    return suspect(months(len(stored)), np.array(stored), units[0], new)


@pytest.mark.parametrize("factor", [1000, 0.01, 2.20462, 1 / 1.10231])
def test_a_history_in_another_unit_is_suspect(factor):
    assert check(STORED * factor).factor == pytest.approx(max(factor, 1 / factor))


@pytest.mark.parametrize(
    ("values", "start", "at"),
    [
        ([LAST * 10.3], 60, 60),
        ([LAST / 9.5], 60, 60),
        ([LAST, LAST * 100, LAST], 60, 61),
        ([STORED[30] * 10], 30, 30),
    ],
)
def test_a_slipped_point_is_suspect_in_a_new_or_a_revised_price(values, start, at):
    assert check(values, start).period == months(at + 1)[-1]


@pytest.mark.parametrize(
    ("values", "start"),
    [
        ([LAST * 4], 60),
        ([-2 * LAST, LAST / 2], 60),
        ([0.0, LAST], 60),
        (np.round(STORED, -1), 0),
        ([LAST * 1.2], 59),
        ([LAST * 20], 300),
    ],
    ids=[
        "a shock",
        "a negative price",
        "zero",
        "rounding",
        "one revision",
        "decades later",
    ],
)
def test_real_moves_and_revisions_pass(values, start):
    assert check(values, start) is None


def test_the_correction_of_a_slipped_point_passes():
    slipped = STORED.copy()
    slipped[40] *= 10
    assert check(STORED, stored=slipped) is None


def test_a_price_that_often_spikes_may_spike_again():
    spiky = np.where(np.arange(60) % 10 == 5, 8 * STORED, STORED)
    assert check([LAST * 9], 60, stored=spiky) is None


def test_a_new_unit_is_suspect_only_if_the_prices_jump_with_it():
    assert "USD/kg" in check([LAST * 2.2], 60, units=("USD/lb", "USD/kg")).reason
    assert check([LAST * 1.01], 60, units=("$/mt", "USD/t")) is None


def test_one_old_entry_error_does_not_excuse_the_next():
    slipped = np.where(np.arange(60) == 20, 10 * STORED, STORED)
    assert check([LAST * 10], 60, stored=slipped) is not None


@pytest.mark.parametrize(
    ("values", "start"),
    [
        ([LAST * 1000], 68),
        (np.append(STORED[:20], STORED[20:] * 2.2), 0),
        (STORED[-2:] * 2.2, 58),
    ],
    ids=["after a gap", "most of the history", "a short overlap"],
)
def test_a_change_of_unit_is_suspect_wherever_it_falls(values, start):
    assert check(values, start) is not None
