"""A thread of `serve` that checks the service's health and delivers its alerts."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from jobs.running.runtime import Runtime
from jobs.serving.addresses import Target, targets
from jobs.serving.alerts import deliver_alerts, queue_alerts
from service.store.database.errors import explain
from service.web.monitoring.health import Health

log = logging.getLogger(__name__)

_CHECK_INTERVAL = 2.0
"""Seconds. Each check also restarts the embedded server if it has died."""
_DELIVERY_INTERVAL = 60.0
"""Seconds between delivery attempts. There is also an attempt after each cycle."""


class HealthMonitor:
    def __init__(self, runtime: Runtime, health: Health) -> None:
        self._runtime = runtime
        self._health = health
        self._wake_up = threading.Event()
        self._delivery_due = 0.0
        self._unhealthy_since: float | None = None
        self._is_outage_queued = False
        # Other alerts are queued in the database. These must be kept in memory, because
        # the database may be what is down.
        self._outage_alerts: dict[Target, str] = {}
        self._logged_problems: set[str] = set()

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=self._run, name="health_monitor", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._runtime.stopping.set()
            self._wake_up.set()
            # Gives a delivery time to commit, so that it is not sent twice.
            thread.join(1)

    def deliver_soon(self) -> None:
        self._delivery_due = 0.0
        self._wake_up.set()

    def _run(self) -> None:
        while not self._runtime.stopping.is_set():
            self._wake_up.clear()
            self._track_outage(self._health.problem())
            if time.monotonic() >= self._delivery_due:
                self._delivery_due = time.monotonic() + _DELIVERY_INTERVAL
                self._deliver()
            self._wake_up.wait(_CHECK_INTERVAL)

    def _track_outage(self, problem: str | None) -> None:
        """Logs changes of health. Queues one alert if an outage lasts long enough."""
        if problem is None:
            if self._unhealthy_since is not None:
                log.info("The service is healthy again.")
            self._unhealthy_since = None
            self._is_outage_queued = False
            return
        if self._unhealthy_since is None:
            log.error("The service is unhealthy: %s.", problem)
            self._unhealthy_since = time.monotonic()
        config = self._runtime.config
        duration = time.monotonic() - self._unhealthy_since
        if not self._is_outage_queued and duration >= config.alerts.outage_after:
            self._outage_alerts = dict.fromkeys(targets(config), problem)
            self._is_outage_queued = True
            self._delivery_due = 0.0

    def _deliver(self) -> None:
        problems = []
        for target, problem in list(self._outage_alerts.items()):
            try:
                target.send(
                    problem,
                    "Forecasts are not being kept current. "
                    "The service's log has the cause.",
                )
                del self._outage_alerts[target]
            except Exception as error:  # Nothing may end this thread.
                problems.append(f"{explain(error)} It will be tried again.")
        try:
            if self._health.is_reachable():
                queue_alerts(self._runtime)
                problems += deliver_alerts(self._runtime)
        except Exception as error:
            problems.append(f"The alerts will be tried again. {explain(error)}")
        for problem in set(problems) - self._logged_problems:
            log.warning("%s", problem)
        self._logged_problems = set(problems)
