"""serve: the cycle on its schedule, and the web pages."""

import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from zoneinfo import ZoneInfo

import uvicorn

from jobs.cycle import run_cycle
from jobs.running.executors.opening import executor_for
from jobs.running.runtime import Report, Runtime, now, reported
from jobs.serving.alerts import queue_alerts
from jobs.serving.health_monitor import Watchman
from jobs.serving.schedule import Clock, CronTrigger
from jobs.settings.config import Schedule
from service.errors import RefusedError
from service.store.database import schema
from service.store.database.errors import explain
from service.web.access import access_for
from service.web.app import create_app
from service.web.health import Health

log = logging.getLogger(__name__)

# Seconds.
_FIRST_RETRY, _SLOWEST_RETRY = 1.0, 30.0
_STOP_PATIENCE = 2.0
"""A cycle that is downloading does not see that it should stop. It is left behind, which is always safe."""


def listen(host: str, port: int) -> socket.socket:
    """Bound before anything else starts, so that a port in use, or a missing password, is a plain refusal."""
    access_for(host)
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise RefusedError(
            f"Cannot listen on {host}:{port}: {error.strerror}. Try another --port."
        ) from None


def serve(runtime: Runtime, listener: socket.socket) -> None:
    """Runs until interrupted. The first cycle starts at once, and catches up on whatever was missed."""
    cycles = _Cycles(runtime)
    with _web_pages(runtime, cycles.health, listener), cycles.watchman.on_duty():
        cycles.run()


class _Cycles:
    """One whole cycle runs at a time, in a thread. The clock waits only for its loads and refits.

    If its selections last past the next scheduled time, new prices do not wait for them: a cycle of loads
    and refits alone runs beside it, on workers of its own.
    """

    def __init__(self, runtime: Runtime) -> None:
        schedule = runtime.config.schedule
        self._runtime = runtime
        self._clock = Clock(schedule.cron, ZoneInfo(schedule.timezone))
        self.health = Health(runtime.engine, self._is_overdue)
        self.watchman = Watchman(runtime, self.health)
        self._changing = threading.Lock()
        self._whole: threading.Thread | None = None
        self._owes_whole = False
        self._unserved_since: datetime | None = None
        self._retry_delay = _FIRST_RETRY
        self._warned: set[str] = set()

    def run(self) -> None:
        try:
            self._clock.run(self._on_time)
        finally:
            self._runtime.stopping.set()
            if thread := self._whole:
                thread.join(_STOP_PATIENCE)

    def _is_overdue(self) -> bool:
        since = self._unserved_since or self._clock.due_since
        limit = self._runtime.config.schedule.overdue_after
        return since is not None and (now() - since).total_seconds() > limit

    def _on_time(self) -> None:
        self._unserved_since = self._unserved_since or self._clock.due_since
        refitted = threading.Event()
        with self._changing:
            self._owes_whole = is_busy = self._whole is not None
            if not is_busy:
                self._whole = threading.Thread(
                    target=self._run_whole, args=(refitted,), daemon=True
                )
                self._whole.start()
        if is_busy:
            with executor_for(self._runtime.config) as executor:
                self._cycle(replace(self._runtime, executor=executor, refits_only=True))
        else:
            # With a timeout, because a signal that another thread took would not end the wait.
            while not refitted.wait(1):
                pass

    def _run_whole(self, refitted: threading.Event) -> None:
        def on_refitted() -> None:
            # While cycles fail, only a whole one shows that the fault is over.
            if self._retry_delay == _FIRST_RETRY:
                self._unserved_since = None
            refitted.set()

        try:
            with suppress(KeyboardInterrupt):
                self._cycle(replace(self._runtime, on_refitted=on_refitted))
        finally:
            with self._changing:
                self._whole = None
                if self._owes_whole:
                    self._clock.ring()
            refitted.set()

    def _cycle(self, runtime: Runtime) -> None:
        began = self._unserved_since
        try:
            schema.ensure_current(runtime.engine)
            with reported(runtime, "run") as report:
                run_cycle(runtime, report)
            queue_alerts(runtime)
        except Exception as error:
            if not runtime.stopping.is_set():
                self._unserved_since = began
                self._retry(error)
        else:
            self._unserved_since, self._retry_delay = None, _FIRST_RETRY
            self._log(report, runtime.refits_only)
        self.watchman.deliver_soon()

    def _retry(self, error: Exception) -> None:
        """The next scheduled time may be a day away."""
        delay, self._retry_delay = (
            self._retry_delay,
            min(2 * self._retry_delay, _SLOWEST_RETRY),
        )
        log.error(
            "The cycle failed, and is tried again within %g s. %s",
            delay,
            explain(error),
        )
        self._clock.ring_after(delay)

    def _log(self, report: Report, refits_only: bool) -> None:
        for warning in report.warnings:
            if warning not in self._warned:
                log.warning("%s", warning)
        self._warned = set(report.warnings)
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
            self._clock.next_fire_time,
        )


def _next_cycles(schedule: Schedule, count: int = 3) -> list[datetime]:
    zone, times = ZoneInfo(schedule.timezone), [datetime.now(UTC)]
    triggers = [CronTrigger(expression, zone) for expression in schedule.cron]
    while len(times) <= count and (
        coming := [at for one in triggers if (at := one.after(times[-1]))]
    ):
        times.append(min(coming))
    return [time.astimezone(zone) for time in times[1:]]


@contextmanager
def _web_pages(
    runtime: Runtime, health: Health, listener: socket.socket
) -> Iterator[None]:
    access = access_for(listener.getsockname()[0])
    app = create_app(
        runtime.engine, access, partial(_next_cycles, runtime.config.schedule), health
    )
    settings = uvicorn.Config(
        app, log_config=None, log_level="warning", timeout_graceful_shutdown=2
    )
    server = uvicorn.Server(settings)
    thread = threading.Thread(
        target=server.run, args=([listener],), name="web", daemon=True
    )
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join(_STOP_PATIENCE + 1)
