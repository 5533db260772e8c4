from dataclasses import replace

import numpy as np

from jobs.score import score
from tests.series import PINNED, monthly, walk

ADDED_UP = """
    SELECT model, origin, kind, count(*) AS n, max(horizon), sum(abs(error) ORDER BY horizon) AS own,
        sum(abs(naive_error) ORDER BY horizon) AS naive, sum(abs(error)) FILTER (WHERE horizon = 1) AS own_first,
        sum(abs(naive_error)) FILTER (WHERE horizon = 1) AS naive_first,
        count(*) FILTER (WHERE inside_80) AS in_80, count(*) FILTER (WHERE inside_95) AS in_95
    FROM forecast_errors GROUP BY 1, 2, 3 ORDER BY 1, 2
"""
STORED = """
    SELECT model, origin, kind, n, furthest_horizon, total_error, total_naive_error, first_error, first_naive_error,
        n_inside_80, n_inside_95
    FROM origin_errors ORDER BY 1, 2
"""


def test_each_origins_totals_follow_its_errors_through_a_gap_a_late_price_and_a_revision(
    service,
):
    whole = monthly(walk(24))
    revised = replace(
        whole, values=whole.values * np.where(np.arange(24) == 19, 1.1, 1)
    )
    service.configure(PINNED | {"horizon": 3})
    service.load("tin", whole, np.arange(22)[np.arange(22) != 20])
    service.replay(whole.periods[16])
    assert [row for row in service.query(STORED) if row.first_error is None]
    for timeline, part in (
        (whole, slice(20)),
        (whole, slice(22, 23)),
        (whole, slice(23)),
        (revised, slice(24)),
    ):
        service.load("tin", timeline, part)
        service.do(score)
        assert service.query(STORED) == service.query(ADDED_UP)
