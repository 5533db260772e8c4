import pytest
from sqlalchemy import event

from tests.series import flat_months

FORMULA = "2 * [oil 0]"


def configure(service, count, formula=FORMULA):
    averages = {f"oil {n}": {"average_of": "brent"} for n in range(count)}
    formulas = {f"cost {n}": {"formula": formula} for n in range(count)}
    service.configure({"models": [], "horizon": 1}, series=averages | formulas)


def statements_of_a_cycle(service):
    statements = []

    def note(connection, cursor, statement, *_):
        statements.append(statement)

    event.listen(service.runtime.engine, "before_cursor_execute", note)
    assert not service.run().entries
    event.remove(service.runtime.engine, "before_cursor_execute", note)
    return len(statements)


def test_with_nothing_new_more_averages_and_formulas_take_no_more_statements(service):
    service.load("brent", flat_months([10, 20, 30]))
    counts = []
    for count in (1, 3):
        configure(service, count)
        service.run()
        service.run()  # The members' settings were stored during the first.
        counts.append(statements_of_a_cycle(service))
    assert counts[0] == counts[1]

    costs = "SELECT value FROM prices WHERE series = 'cost 2' ORDER BY period"
    configure(service, 3, "3 * [oil 0]")
    service.run()
    assert service.column(costs) == pytest.approx([30, 60, 90])
    service.load("brent", flat_months([10, 20, 30, 35]))
    assert service.column(costs) == pytest.approx([30, 60, 90, 105])
