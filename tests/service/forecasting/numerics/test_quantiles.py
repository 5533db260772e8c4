import numpy as np
import pytest
from scipy import stats

from service.forecasting.numerics.quantiles import LEVELS, chance_above, quantile_at

SKEWED = stats.lognorm(0.25, scale=100)


@pytest.mark.parametrize("level", [0.0001, 0.013, 0.31, 0.5, 0.9, 0.9999])
def test_students_t_is_reproduced_at_any_level(level):
    law = stats.t(4, loc=10, scale=2)
    assert quantile_at(law.ppf(LEVELS), level) == pytest.approx(law.ppf(level))
    assert chance_above(law.ppf(LEVELS), law.ppf(level)) == pytest.approx(1 - level)


@pytest.mark.parametrize("level", [0.015, 0.16, 0.667, 0.985])
def test_another_distribution_is_reproduced_closely_between_the_levels(level):
    quantiles = SKEWED.ppf(LEVELS)
    assert quantile_at(quantiles, level) == pytest.approx(SKEWED.ppf(level), rel=0.005)
    assert chance_above(quantiles, SKEWED.ppf(level)) == pytest.approx(
        1 - level, abs=0.001
    )


def test_a_capped_price_cannot_end_above_its_cap_nor_a_floored_one_below_its_floor():
    quantiles = np.clip(SKEWED.ppf(LEVELS), 90, 110)
    assert chance_above(quantiles, 110) == 0
    assert chance_above(quantiles, 89) == 1
    assert chance_above(quantiles, 90) == pytest.approx(SKEWED.sf(90), abs=0.025)
