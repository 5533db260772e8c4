import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.forecasting.publishing.intervals import naive_widths
from tests.series import monthly, walk


def bounds(values, origin=-1, horizon=6):
    timeline = monthly(values)
    history = timeline.history(origin % len(timeline))
    return naive_widths(history, horizon).bounds(
        np.full(horizon, history.values[-1]), np.ones(horizon)
    )


def relative_width(values):
    lower, upper = bounds(values)[:2, 0]
    return np.log(upper / lower)


def test_one_step_intervals_cover_what_they_claim_on_fat_tailed_walks():
    inside = []
    for seed in range(12):
        values = 100 * np.exp(
            np.cumsum(0.04 * np.random.default_rng(seed).standard_t(4, 400))
        )
        for origin in range(200, 399):
            lower_80, upper_80, lower_95, upper_95 = bounds(values, origin, 1)[:, 0]
            inside.append(
                [
                    lower_80 <= values[origin + 1] <= upper_80,
                    lower_95 <= values[origin + 1] <= upper_95,
                ]
            )
    assert np.mean(inside, axis=0) == pytest.approx([0.80, 0.95], abs=0.02)


def test_intervals_follow_volatility():
    stormy = walk(200, step=np.where(np.arange(200) < 188, 0.02, 0.08))
    assert relative_width(stormy) > 1.7 * relative_width(stormy[:188])


def test_a_short_record_gives_wider_intervals():
    zigzag = 100 * np.exp(np.cumsum(np.tile([0.03, -0.01, -0.05, 0.03], 60)))
    assert (
        relative_width(zigzag[:4])
        > relative_width(zigzag[:24])
        > relative_width(zigzag)
    )


@given(
    st.lists(
        st.sampled_from([0.0, 1e-6, 0.5, 1.0, 1.0, 3.0, 1e6, -2.0]),
        min_size=1,
        max_size=40,
    )
)
def test_intervals_are_finite_nested_and_positive_for_positive_prices(values):
    lower_80, upper_80, lower_95, upper_95 = bounds(values)
    ordered = np.array([lower_95, lower_80, np.full(6, values[-1]), upper_80, upper_95])
    assert np.isfinite(ordered).all()
    assert (np.diff(ordered, axis=0) >= 0).all()
    assert min(values) <= 0 or (lower_95 > 0).all()
