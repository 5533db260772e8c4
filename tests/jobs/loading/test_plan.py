from datetime import date
from itertools import product
from types import SimpleNamespace

import numpy as np

from jobs.loading import plan
from service.sources.observations import Observations
from service.store.prices.prices import StoredPrices
from tests.series import monthly, walk

PRICES = monthly(walk(30))
STORED = np.delete(np.arange(26), 20)


def planned(rows, changed, factor, unit, today):
    values = PRICES.values * np.where(np.arange(30) >= changed, factor, 1)
    new = Observations(
        "tin", PRICES.periods[rows], values[rows], PRICES.frequency, unit
    )
    old = StoredPrices(
        PRICES.periods[STORED], PRICES.values[STORED], PRICES.periods[:0]
    )
    series = SimpleNamespace(frequency=PRICES.frequency, unit="USD/t")
    made = plan.plan_load(
        new, series, old, withdrawn=(), is_configured=True, today=today
    )
    fields = [*vars(made.change).values(), *list(vars(made).values())[1:]]
    return [one.tolist() if isinstance(one, np.ndarray) else one for one in fields]


def test_the_short_cut_for_a_plain_continuation_changes_no_plan(monkeypatch):
    cases = list(
        product(
            [
                slice(30),
                slice(18, 28),
                slice(21, 26),
                slice(21, 24),
                slice(23, 30),
                [28],
            ],
            [0, 24, 26],
            [1, 1 + 1e-15, 1.3, 10, -1],
            [None, "USD/lb"],
            [date(2030, 1, 1), PRICES.periods[27].item()],
        )
    )
    short_cut, taken = plan._plan_continuation, []

    def noting(*arguments):
        taken.append(short_cut(*arguments))
        return taken[-1]

    monkeypatch.setattr(plan, "_plan_continuation", noting)
    quick = [planned(*case) for case in cases]
    assert 0 < sum(map(bool, taken)) < len(cases)
    monkeypatch.setattr(plan, "_plan_continuation", lambda *arguments: None)
    for case, found in zip(cases, quick, strict=True):
        assert found == planned(*case), case
