"""The job's report. tests/service/store/results checks the scores themselves."""

from jobs.score import score
from tests.series import PINNED, monthly, walk

PRICES = monthly(walk(24))


def test_the_job_reports_what_it_scored_and_scores_nothing_twice(service):
    service.configure(PINNED)
    for name in ("tin", "zinc"):
        service.load(name, PRICES, slice(22))
    service.run()
    for name in ("tin", "zinc"):
        service.load(name, PRICES)

    # Three families and `published` each forecast both of the new prices.
    [entry] = service.do(score, ["tin"]).entries
    assert (entry.series, entry.message) == ("tin", "8 forecasts scored")
    assert [entry.series for entry in service.do(score).entries] == ["zinc"]
    assert service.do(score).entries == []
