"""Beside the cycles of `serve`: watches the service's health, and delivers its alerts."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from jobs.running.runtime import Runtime
from jobs.serving.alerts import Target, deliver_alerts, queue_alerts, targets
from service.errors import FailedError
from service.store.database.errors import explain
from service.web.health import Health

log = logging.getLogger(__name__)

_LOOK_INTERVAL = 2.0
"""Seconds. Each look at the database also restarts the embedded server if it has died."""
_DELIVERY_INTERVAL = 60.0
"""Seconds between tries to deliver, besides the one after each cycle."""


class Watchman:
    def __init__(self, runtime: Runtime, health: Health) -> None:
        self._runtime, self._health = runtime, health
        self._woken = threading.Event()
        self._delivery_due = 0.0
        self._ill_since: float | None = None
        self._has_told = False
        # The outbox is in the database, so the news that the database is away has to wait here.
        self._untold: dict[Target, str] = {}
        self._complained: set[str] = set()

    @contextmanager
    def on_duty(self) -> Iterator[None]:
        thread = threading.Thread(target=self._watch, name="watchman", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._runtime.stopping.set()
            self._woken.set()
            thread.join(
                1
            )  # Lets a delivery be recorded, which would otherwise be made again.

    def deliver_soon(self) -> None:
        self._delivery_due = 0.0
        self._woken.set()

    def _watch(self) -> None:
        while not self._runtime.stopping.is_set():
            self._woken.clear()
            self._note(self._health.problem())
            if time.monotonic() >= self._delivery_due:
                self._delivery_due = time.monotonic() + _DELIVERY_INTERVAL
                self._deliver()
            self._woken.wait(_LOOK_INTERVAL)

    def _note(self, problem: str | None) -> None:
        if problem is None:
            if self._ill_since is not None:
                log.info("The service is healthy again.")
            self._ill_since, self._has_told = None, False
            return
        if self._ill_since is None:
            log.error("The service is unhealthy: %s.", problem)
            self._ill_since = time.monotonic()
        config = self._runtime.config
        if (
            not self._has_told
            and time.monotonic() - self._ill_since >= config.alerts.outage_after
        ):
            self._untold, self._has_told = dict.fromkeys(targets(config), problem), True
            self._delivery_due = 0.0

    def _deliver(self) -> None:
        problems = []
        for target, problem in list(self._untold.items()):
            try:
                target.send(
                    problem,
                    "Forecasts are not being kept current. The service's log has the cause.",
                )
                del self._untold[target]
            except FailedError as error:
                problems.append(f"{error} It will be tried again.")
        try:
            if self._health.is_reachable():
                queue_alerts(self._runtime)
                problems += deliver_alerts(self._runtime)
        except Exception as error:
            problems.append(f"The alerts will be tried again. {explain(error)}")
        for problem in set(problems) - self._complained:
            log.warning("%s", problem)
        self._complained = set(problems)
