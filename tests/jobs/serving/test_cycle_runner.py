from concurrent.futures import ThreadPoolExecutor

from jobs.serving import cycle_runner
from service.errors import FailedError
from tests.processes import eventually


def test_health_returns_only_when_a_retried_cycle_has_worked_to_its_end(
    service, monkeypatch
):
    overdue_after_refits = []

    def fail_twice(runtime, report):
        runtime.on_refitted()
        eventually(lambda: cycles._scheduler.due_since is None)
        overdue_after_refits.append(cycles.health.is_overdue())
        if len(overdue_after_refits) < 3:
            raise FailedError("The cluster is away.")

    monkeypatch.setattr(cycle_runner, "run_cycle", fail_twice)
    monkeypatch.setattr(cycle_runner, "_FIRST_RETRY", 0.01)
    service.configure(schedule={"cron": "0 0 29 2 *", "overdue_after": 1e-6})
    cycles = cycle_runner.CycleRunner(service.runtime)
    with ThreadPoolExecutor(1) as thread:
        thread.submit(cycles.run)
        try:
            eventually(
                lambda: (
                    len(overdue_after_refits) == 3 and not cycles.health.is_overdue()
                )
            )
        finally:
            cycles._scheduler.stop()
    assert overdue_after_refits == [False, True, True]
