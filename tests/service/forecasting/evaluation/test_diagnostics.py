import numpy as np
import pytest

from service.forecasting.evaluation.diagnostics import describe
from service.series.calendars import Frequency
from tests.service.forecasting.simulation import (
    fractional_noise,
    history_of,
    noise,
    prices,
)


@pytest.mark.parametrize(
    ("frequency", "unit"),
    [
        ("monthly", "months"),
        ("quarterly", "quarters"),
        ("weekly", "weeks"),
        ("daily", "trading days"),
    ],
)
def test_a_cycle_of_twelve_periods_shows_at_eight_to_sixteen(frequency, unit):
    values = 50 + 5 * np.sin(2 * np.pi * np.arange(240) / 12) + 0.2 * noise(240)
    scales = describe(history_of(values, Frequency(frequency))).scales
    largest = max(scales, key=lambda scale: scale.share)
    assert (largest.label, scales[-1].label) == (f"8 to 16 {unit}", f"over 64 {unit}")
    assert largest.share > 0.8
    assert sum(scale.share for scale in scales) == pytest.approx(1)


def test_a_random_walk_has_no_memory_and_its_changes_halve_from_scale_to_scale():
    diagnostics = describe(
        history_of(100 * np.exp(0.01 * np.cumsum(noise(4000))), Frequency.DAILY)
    )
    changes, volatility = diagnostics.memories
    assert (diagnostics.is_log, changes.of, volatility.of, changes.window) == (
        True,
        "changes",
        "volatility",
        500,
    )
    assert changes.meaning.startswith("no clear sign")
    assert changes.sliding[0] < 0 < changes.sliding[1]
    shares = [scale.share_of_changes for scale in diagnostics.scales[:3]]
    assert shares == pytest.approx([0.5, 0.25, 0.125], abs=0.02)


@pytest.mark.parametrize(
    ("d", "meaning"),
    [(0.35, "moves tend to persist"), (-0.35, "moves tend to be reversed")],
)
def test_memory_in_the_changes_is_put_into_words(d, meaning):
    changes = fractional_noise(700, d, count=1)[0]
    assert (
        describe(history_of(1000 + np.cumsum(changes))).memories[0].meaning == meaning
    )


def test_long_calm_and_wild_spells_show_as_memory_in_volatility():
    changes = noise(1200) * np.repeat([1, 4, 1, 3, 1, 5], 200)
    assert (
        describe(history_of(np.cumsum(changes))).memories[1].meaning
        == "calm and wild spells last long"
    )


def test_what_a_series_cannot_show_is_left_out():
    assert describe(history_of(prices(15))) is None
    assert describe(history_of(np.full(100, 5.0))) is None
    assert describe(history_of(prices(53))).memories == ()
    assert describe(history_of(prices(54))).memories[0].sliding is None
    line = describe(history_of(np.arange(100.0)))
    assert (line.memories, line.scales[0].share_of_changes) == ((), None)
