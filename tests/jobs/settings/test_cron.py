import pytest

from jobs.settings.cron import check_cron


@pytest.mark.parametrize(
    ("expression", "reason"),
    [
        ("", "wrong number of fields"),
        ("daily", "wrong number of fields"),
        ("60 * * * *", "bad minute"),
        ("*/0 * * * *", "bad minute"),
        ("0 ² * * *", "bad hour"),
        ("0 0 30 2 *", "bad day-of-month"),
        ("0 0 */31 2 1#5", "never comes"),
    ],
)
def test_a_bad_expression_is_refused_with_its_reason(expression, reason):
    with pytest.raises(ValueError, match=reason):
        check_cron(expression)
