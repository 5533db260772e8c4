"""Runs the cycle on its schedule, and retries it when it fails."""

import logging
import threading
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

from jobs.cycle import run_cycle
from jobs.running.executors.opening import executor_for
from jobs.running.runtime import Report, Runtime, now, reported
from jobs.serving.alerts import queue_alerts
from jobs.serving.health_monitor import HealthMonitor
from jobs.serving.schedule import Scheduler
from service.store.database import schema
from service.store.database.errors import explain
from service.web.monitoring.health import Health

log = logging.getLogger(__name__)

# Seconds.
_FIRST_RETRY = 1.0
_SLOWEST_RETRY = 30.0
_STOP_TIMEOUT = 2.0
"""A cycle cannot notice a stop while it downloads. Abandoning it is always safe."""


class CycleRunner:
    """Runs one full cycle at a time, in a thread.

    The scheduler waits for a cycle's loads and refits, but not for its selections. If
    those last past the next scheduled time, a refit-only cycle runs beside them on its
    own workers, so that new prices do not wait.
    """

    def __init__(self, runtime: Runtime) -> None:
        schedule = runtime.config.schedule
        self._runtime = runtime
        self._scheduler = Scheduler(schedule.cron, ZoneInfo(schedule.timezone))
        self.health = Health(runtime.engine, self._is_overdue)
        self.health_monitor = HealthMonitor(runtime, self.health)
        self._lock = threading.Lock()
        self._full_cycle: threading.Thread | None = None
        self._is_full_cycle_owed = False
        self._due_since: datetime | None = None
        self._retry_delay = _FIRST_RETRY
        self._logged_warnings: set[str] = set()

    def run(self) -> None:
        try:
            self._scheduler.run(self._start_cycle)
        finally:
            self._runtime.stopping.set()
            thread = self._full_cycle
            if thread:
                thread.join(_STOP_TIMEOUT)

    def _is_overdue(self) -> bool:
        since = self._due_since or self._scheduler.due_since
        limit = self._runtime.config.schedule.overdue_after
        return since is not None and (now() - since).total_seconds() > limit

    def _start_cycle(self) -> None:
        self._due_since = self._due_since or self._scheduler.due_since
        refitted = threading.Event()
        with self._lock:
            is_busy = self._full_cycle is not None
            self._is_full_cycle_owed = is_busy
            if not is_busy:
                self._full_cycle = threading.Thread(
                    target=self._run_full_cycle, args=(refitted,), daemon=True
                )
                self._full_cycle.start()
        if is_busy:
            with executor_for(self._runtime.config) as executor:
                self._run_cycle(
                    replace(self._runtime, executor=executor, refits_only=True)
                )
        else:
            # Wait in short steps. If another thread receives a signal, an endless wait
            # here would not be interrupted.
            while not refitted.wait(1):
                pass

    def _run_full_cycle(self, refitted: threading.Event) -> None:
        def on_refitted() -> None:
            # After a failure, the service is overdue until a cycle runs to its end.
            if self._retry_delay == _FIRST_RETRY:
                self._due_since = None
            refitted.set()

        try:
            with suppress(KeyboardInterrupt):
                self._run_cycle(replace(self._runtime, on_refitted=on_refitted))
        finally:
            with self._lock:
                self._full_cycle = None
                if self._is_full_cycle_owed:
                    self._scheduler.request_call()
            refitted.set()

    def _run_cycle(self, runtime: Runtime) -> None:
        due_since = self._due_since
        try:
            schema.ensure_current(runtime.engine)
            with reported(runtime, "run") as report:
                run_cycle(runtime, report)
            queue_alerts(runtime)
        except Exception as error:
            if not runtime.stopping.is_set():
                self._due_since = due_since
                self._retry_later(error)
        else:
            self._due_since = None
            self._retry_delay = _FIRST_RETRY
            self._log_report(report, runtime.refits_only)
        self.health_monitor.deliver_soon()

    def _retry_later(self, error: Exception) -> None:
        """Retries with backoff, because the next scheduled time may be a day away."""
        delay = self._retry_delay
        self._retry_delay = min(2 * delay, _SLOWEST_RETRY)
        log.error(
            "The cycle failed, and is tried again within %g s. %s",
            delay,
            explain(error),
        )
        self._scheduler.request_call_after(delay)

    def _log_report(self, report: Report, refits_only: bool) -> None:
        for warning in report.warnings:
            if warning not in self._logged_warnings:
                log.warning("%s", warning)
        self._logged_warnings = set(report.warnings)
        for entry in report.entries:
            subject = " ".join(filter(None, (entry.job, entry.series)))
            level = logging.ERROR if entry.failed else logging.INFO
            log.log(
                level,
                "%s: %s",
                subject,
                entry.message,
                extra={"job": entry.job, "series": entry.series},
            )
        what = "Refits done, while selections go on" if refits_only else "Cycle done"
        log.info(
            "%s: %s. The next is at %s.",
            what,
            report.summary.rstrip("."),
            self._scheduler.next_fire_time,
        )
