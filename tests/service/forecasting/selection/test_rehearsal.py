import numpy as np
import pytest

from service.forecasting.models.fit_cache import FitCache
from service.forecasting.selection.rehearsal import rehearsed_choices
from tests.series import daily, monthly, walk
from tests.service.forecasting.made_up import policy_of, rising

pytestmark = pytest.mark.usefixtures("made_up_families")


def rehearsed(timeline, policy):
    cache = FitCache(timeline, policy.horizon)
    return rehearsed_choices(cache, len(timeline) - 1, policy)


def test_the_evidence_comes_from_origins_that_did_not_choose_the_configuration():
    # Of 56 prices, the last 16 are held out. Only they rise by 10.
    changes = np.repeat([1.0, 10.0], [40, 16])
    choice = rehearsed(monthly(100 + np.cumsum(changes)), policy_of("dial"))["dial"]
    assert choice.configurations == ("dial(size=1)", "dial(size=1)")
    assert "to 2003-03-01," in choice.reasons[0]
    assert choice.evidence.n.tolist() == [16, 15]
    assert choice.evidence.mae == pytest.approx([9, 18])
    assert choice.evidence.naive_mae == pytest.approx([10, 20])


def test_published_is_rehearsed_with_the_priors_not_with_weights_from_hindsight():
    choices = rehearsed(monthly(rising(56)), policy_of("step(size=1)"))
    naives_share = 1 / 1.3
    assert choices["published"].evidence.mae == pytest.approx(
        [naives_share, 2 * naives_share]
    )


@pytest.mark.parametrize(
    ("prices", "held_out"),
    [(10, 0), (18, 0), (19, 1), (99, 33), (100, 12), (110, 22), (200, 36)],
)
def test_up_to_36_origins_are_held_out_but_fewer_if_the_search_needs_them(
    prices, held_out
):
    # A full search takes 16 + 60 + 12 prices. It gets them once 12 more are left.
    choices = rehearsed(monthly(walk(prices)), policy_of(horizon=12))
    assert choices["naive"].evidence.n[0] == held_out


def test_a_daily_series_is_rehearsed_on_every_fourth_day():
    timeline = daily(walk(400))
    evidence = rehearsed(timeline, policy_of(stride=4))["naive"].evidence
    moves = np.abs(np.diff(timeline.values))[-144::4]
    assert (evidence.n[0], evidence.mae[0]) == (36, pytest.approx(moves.mean()))


@pytest.mark.parametrize(
    ("publish", "without_evidence"),
    [(None, {"slow", "published"}), ("naive", {"slow"})],
)
def test_a_slow_model_is_not_rehearsed_nor_is_a_mean_that_uses_it(
    publish, without_evidence
):
    choices = rehearsed(monthly(rising(30)), policy_of("slow(size=1)", publish=publish))
    unproven = {name for name, one in choices.items() if not one.evidence.n.any()}
    assert unproven == without_evidence
