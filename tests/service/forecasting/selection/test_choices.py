import pytest

from service.forecasting.models.fit_cache import FitCache
from service.forecasting.selection.choices import choose, with_weights
from tests.series import monthly
from tests.service.forecasting.made_up import policy_of, rising, selection_at

pytestmark = pytest.mark.usefixtures("made_up_families")

PRICES = monthly(rising(40))


@pytest.mark.parametrize(
    ("name", "publish", "configuration", "reason"),
    [
        ("step", None, "step(size=5)", "pinned by the settings"),
        ("published", None, "published", "weighted mean"),
        ("published", "step", "published", "follows step, as the settings say"),
        ("published", "dial(size=3)", "dial(size=3)", "pinned by the settings"),
    ],
)
def test_what_the_settings_decide_is_not_searched(name, publish, configuration, reason):
    policy = policy_of("step( size=5.0 )", publish=publish)
    choice = choose(name, FitCache(PRICES, 2), 39, policy)
    assert choice.configurations == (configuration, configuration)
    assert choice.reasons == (reason, reason)
    assert choice.evidence.n.tolist() == choice.weights.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("policy", "sole"),
    [
        (policy_of("step", publish="step"), "step"),
        (policy_of("step", publish="step(size=2)"), "published"),
        (policy_of("naive", "step", is_solo=True), "naive"),
    ],
)
def test_a_model_that_is_published_alone_has_all_the_weight(policy, sole):
    choices = selection_at(39, policy).choices
    evidence = {name: choice.evidence for name, choice in choices.items()}
    weighted = with_weights(choices, evidence, policy, PRICES)
    weights = {name: choice.weights.tolist() for name, choice in weighted.items()}
    assert weights == {name: [0, 0] for name in choices} | {sole: [1, 1]}
