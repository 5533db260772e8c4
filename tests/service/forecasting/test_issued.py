import numpy as np

from service.forecasting.issued import BEFORE_ANY_PRICE, NOTHING_ISSUED, joined
from tests.service.forecasting.made_up import MONTHS, issued_at

# The horizon grew, and a model joined.
GROWN = joined([issued_at(0, naive=[1]), issued_at(1, naive=[2, 3], ets=[4, 5])])


def test_what_an_earlier_issue_lacks_is_marked_as_missing():
    assert GROWN.origins.tolist() == MONTHS[:2].tolist()
    np.testing.assert_array_equal(
        GROWN.periods, [[MONTHS[1], BEFORE_ANY_PRICE], MONTHS[2:4]]
    )
    np.testing.assert_array_equal(GROWN.figures["naive"][:, 0], [[1, np.nan], [2, 3]])
    np.testing.assert_array_equal(GROWN.figures["ets"][:, 0], [[np.nan] * 2, [4, 5]])


def test_a_model_is_judged_only_on_the_issues_that_have_it():
    assert GROWN.by("ets").origins.tolist() == [MONTHS[1].item()]
    assert GROWN.by("ets").figures["naive"][:, 0].tolist() == [[2, 3]]
    assert len(GROWN.by("naive")) == 2
    assert len(GROWN.by("arima")) == len(NOTHING_ISSUED.by("naive")) == 0
