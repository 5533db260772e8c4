import numpy as np
import pytest

from service.forecasting.evidence import expected_ratio, extend, no_evidence
from service.forecasting.issued import joined
from tests.series import monthly, without
from tests.service.forecasting.made_up import MONTHS, evidence_of, issued_at

PRICES = monthly([10, 12, 15, 11, 20])
ISSUED = joined(
    [
        issued_at(0, naive=[10, 10], step=[11, 19]),
        issued_at(1, naive=[12, 12], step=[18, 13]),
        issued_at(2, naive=[15, 15], step=[16, 17]),
    ]
)


def test_evidence_is_the_mean_absolute_error_of_each_step_up_to_the_origin():
    evidence = extend(no_evidence(2), "step", ISSUED, PRICES, origin=3)
    assert evidence.through == MONTHS[3]
    assert evidence.n.tolist() == [3, 2]
    assert evidence.mae == pytest.approx([(1 + 3 + 5) / 3, (4 + 2) / 2])
    assert evidence.naive_mae == pytest.approx([(2 + 3 + 4) / 3, (5 + 1) / 2])


def test_one_error_is_its_own_mean_and_a_step_without_any_has_zeros():
    evidence = extend(no_evidence(2), "step", ISSUED, PRICES, origin=1)
    assert evidence.n.tolist() == [1, 0]
    assert (evidence.mae.tolist(), evidence.naive_mae.tolist()) == ([1, 0], [2, 0])


def test_errors_that_were_counted_before_are_not_counted_again():
    earlier = evidence_of(4, mae=10, naive_mae=20, through=MONTHS[2])
    evidence = extend(earlier, "step", ISSUED, PRICES, origin=3)
    assert evidence.n.tolist() == [5, 5]
    assert evidence.mae == pytest.approx([(40 + 5) / 5, (40 + 2) / 5])
    assert evidence.naive_mae == pytest.approx([(80 + 4) / 5, (80 + 1) / 5])


def test_a_period_without_a_price_gives_no_error():
    evidence = extend(no_evidence(2), "step", ISSUED, without(PRICES, [2]), origin=2)
    assert evidence.n.tolist() == [2, 1]
    assert evidence.mae == pytest.approx([(1 + 5) / 2, 2])


def test_an_issue_without_the_model_is_skipped():
    issued = [issued_at(0, naive=[10, 10]), ISSUED[1:]]
    evidence = extend(no_evidence(2), "step", joined(issued), PRICES, origin=3)
    assert evidence.naive_mae == pytest.approx([(3 + 4) / 2, 1])


def test_old_errors_make_room_so_that_at_most_240_count():
    full = evidence_of(240, mae=10, naive_mae=20)
    evidence = extend(full, "step", ISSUED, PRICES, origin=3)
    assert evidence.n.tolist() == [240, 240]
    assert evidence.mae == pytest.approx([(2370 + 9) / 240, (2380 + 6) / 240])


def test_more_than_240_new_errors_leave_nothing_of_the_old_ones():
    issued = [issued_at(month, naive=[5], step=[7]) for month in range(250)]
    old = evidence_of(100, mae=50, horizon=1)
    evidence = extend(old, "step", joined(issued), monthly([4] * 251), origin=250)
    assert evidence.mae == pytest.approx([3])


def test_a_ratio_is_trusted_as_far_as_its_independent_errors_outnumber_six():
    evidence = evidence_of(12, mae=1, naive_mae=2, horizon=3)
    trust = np.array([12 / 18, 6 / 12, 4 / 10])
    assert expected_ratio(evidence) == pytest.approx(0.5**trust)


@pytest.mark.parametrize(
    ("mae", "naive_mae", "ratio"),
    [(1, 100, 0.5), (100, 1, 2), (3, 0, 1), (0.125, 0.5, 0.5)],
)
def test_a_measured_ratio_counts_as_between_a_quarter_and_four(mae, naive_mae, ratio):
    half_trusted = evidence_of(6, mae, naive_mae, horizon=1)
    assert expected_ratio(half_trusted) == pytest.approx([ratio])


def test_without_evidence_a_model_is_expected_to_tie_with_naive():
    assert expected_ratio(no_evidence(3)).tolist() == [1, 1, 1]
