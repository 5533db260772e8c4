"""Whole runs of the cycle, publishing naive, on prices with a known break."""

import numpy as np
import pytest

from service.forecasting.advance import advance
from service.forecasting.state import State
from tests.series import daily, monthly
from tests.service.forecasting.made_up import policy_of

pytestmark = pytest.mark.usefixtures("made_up_families")

# Their mean size is 1, and they lead nowhere.
SWINGS = np.array([1.2, -0.4, -1.6, 0.8, 1.4, 0.6, -0.2, -1.8])


def swings(count, size):
    return size * np.resize(SWINGS, count)


def flags_of(changes, first, as_timeline=monthly):
    """Each flag, by the index of the change that raised it."""
    timeline = as_timeline(100 * np.exp(np.cumsum(changes)))
    policy = policy_of(horizon=12, publish="naive", year_starts=None)
    flags = advance(timeline, range(first, len(timeline)), State(), policy).flags
    return [(timeline.first_origin_from(flag.period), flag) for flag in flags]


@pytest.mark.parametrize("first", [230, 252], ids=["before the boom", "after it"])
def test_a_crash_after_a_boom_is_flagged_whenever_the_service_began(first):
    calm, boom, rough = swings(240, 0.04), [0.2] * 4, swings(32, 0.065)
    crash = [-0.12, -0.25, -0.15]
    raised = flags_of([*calm, *boom, *rough, *crash], first)
    [(index, flag)] = [one for one in raised if one[0] >= 256]
    assert (flag.model, flag.detector) == ("published", "error")
    assert index > 276
    assert "steep fall" in flag.message


@pytest.mark.parametrize("as_timeline", [monthly, daily])
def test_a_market_that_stays_rough_is_flagged_once(as_timeline):
    changes = [*swings(240, 0.01), *swings(60, 0.03)]
    raised = flags_of(changes, 235, as_timeline)
    [index] = [index for index, flag in raised if flag.detector == "error"]
    assert 240 < index < 252


def test_a_sticky_price_is_flagged_for_a_jump_but_not_for_its_usual_steps():
    changes = np.zeros(280)
    changes[::5] = swings(56, 0.02)
    changes[-1] = 0.4
    assert [index for index, _ in flags_of(changes, 230)] == [279]


def test_a_boom_that_outruns_the_far_ranges_is_flagged_though_the_next_step_holds():
    changes = [*swings(240, 0.04), *[0.05, 0.05, 0.05, 0.2] * 4]
    raised = flags_of(changes, 228)
    [flag] = [flag for _, flag in raised if flag.detector == "coverage"]
    assert flag.resolved is None
    assert "across horizons" in flag.message
