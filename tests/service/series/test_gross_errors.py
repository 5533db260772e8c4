import numpy as np
import pytest

from service.series.gross_errors import surprises, were_gross_errors
from tests.series import months

MONTHS = months(40)
# Every move is 5%, so a difference is large from a factor of exp(0.3) = 1.35.
CALM = 100 * np.exp(0.05 * (np.arange(40) % 2))


def was_gross(wrong, right=CALM, at=20):
    changed = MONTHS[at : at + 1]
    return were_gross_errors(MONTHS, right, changed, changed, np.array([wrong]))[0]


@pytest.mark.parametrize(
    ("wrong", "expected"),
    [(134, False), (136, True), (75, False), (73, True), (0, True), (-100, True)],
)
def test_a_gross_error_is_six_typical_moves_from_the_right_price(wrong, expected):
    assert was_gross(wrong) == expected


def test_on_a_price_that_hardly_moves_a_small_revision_is_still_ordinary():
    flat = np.full(40, 100.0)
    assert (was_gross(129, flat), was_gross(131, flat)) == (False, True)


def test_a_right_price_that_a_typo_replaces_was_no_error():
    assert not was_gross(100, right=np.where(np.arange(40) == 20, 1000, CALM))


def test_around_zero_differences_count_and_ratios_do_not():
    spread = np.where(np.arange(40) % 2, 0.1, -0.9)
    assert (was_gross(4, spread), was_gross(6, spread)) == (False, True)


def surprising(values, loaded=slice(None), revised=slice(0)):
    found = surprises(MONTHS, values, MONTHS[loaded], MONTHS[revised])
    return [int(np.searchsorted(MONTHS, one.period)) for one in found]


@pytest.mark.parametrize("places", [[0], [20], [39], [20, 21], [5, 30]])
def test_typos_are_surprising_and_their_neighbours_are_not(places):
    values = CALM.copy()
    values[places] *= 10
    found = surprising(values)
    assert places[0] in found
    assert set(found) <= set(places)


def test_a_lasting_jump_is_history_in_a_first_load_but_news_where_a_load_begins():
    values = CALM * np.where(np.arange(40) >= 30, 3, 1)
    assert surprising(values) == []
    assert surprising(values, slice(30, None)) == [30]


@pytest.mark.parametrize("length", [1, 2])
def test_the_shortest_series_can_be_checked(length):
    assert surprises(MONTHS[:length], CALM[:length], MONTHS[:length], MONTHS[:0]) == []


def test_a_modest_spike_is_news_in_a_new_or_revised_price_but_not_in_history():
    def spiked(place):
        return CALM * np.where(np.arange(40) == place, 1.5, 1)

    assert surprising(spiked(20)) == []
    assert surprising(spiked(38)) == [38]
    assert surprising(spiked(20), revised=slice(20, 21)) == [20]
