import numpy as np
import pytest

from service.forecasting.numerics.significance import diebold_mariano

T = np.arange(1.0, 61)
A = np.abs(np.sin(T**2)) + 0.3 * np.sin(T / 5) ** 2
B = np.abs(np.cos(T**2 / 3))


# From R: forecast::dm.test(A, B, h = horizon, power = 1)
@pytest.mark.parametrize(
    ("horizon", "statistic", "p_value"),
    [
        (1, 2.5865455107, 0.0121809035),
        (3, 2.4665879225, 0.0165646076),
        (12, 2.5539130224, 0.0132550919),
    ],
)
@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_agrees_with_r_in_any_unit(horizon, statistic, p_value, unit):
    result = diebold_mariano(A * unit, B * unit, horizon)
    assert (result.statistic, result.p_value) == pytest.approx(
        (statistic, p_value), abs=1e-9
    )


def test_a_negative_variance_gives_way_to_bartletts():
    # From R: the same call with varestimator = "bartlett"
    result = diebold_mariano(2 + (-1) ** T + T / 300, np.full(60, 2.0), 2)
    assert (result.statistic, result.p_value) == pytest.approx(
        (4.7216149250, 0.0000148556), abs=1e-9
    )


def test_the_statistic_is_negative_when_the_first_loses_less():
    assert diebold_mariano(B, A, 1).statistic == pytest.approx(-2.5865455107)


def test_unscored_pairs_are_left_out():
    result = diebold_mariano(np.append(A, [np.nan, 5]), np.append(B, [1, np.nan]), 1)
    assert result.statistic == pytest.approx(2.5865455107)


@pytest.mark.parametrize(
    ("a", "b", "horizon"),
    [
        (A, A, 1),
        (A, A + 1, 1),
        (0 * A, 0 * B, 1),
        (A[:5], B[:5], 1),
        (A[:20], B[:20], 12),
        (A * np.nan, B, 1),
    ],
    ids=[
        "identical",
        "constant difference",
        "no loss",
        "few",
        "few for the horizon",
        "nothing scored",
    ],
)
def test_there_is_no_result_without_evidence(a, b, horizon):
    assert diebold_mariano(a, b, horizon) is None
