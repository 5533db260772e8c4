"""The clock: says when to look for work, and stores nothing. What is due is derived from the tables."""

import logging
import threading
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, tzinfo

from apscheduler.triggers.base import BaseTrigger

from jobs.settings.cron import check_cron, next_fire_time

log = logging.getLogger(__name__)

_LOOK_INTERVAL = 2.0
"""Seconds between looks at the time of day, since timers stand still while a machine sleeps, and for signals."""


class CronTrigger(BaseTrigger):  # type: ignore[misc]
    """Replaces APScheduler's cron trigger, which does not follow Debian's rules."""

    def __init__(self, expression: str, zone: tzinfo) -> None:
        self._expression = expression
        self._zone = zone

    def after(self, moment: datetime) -> datetime | None:
        return next_fire_time(self._expression, self._zone, after=moment)

    def get_next_fire_time(
        self, previous_fire_time: datetime | None, now: datetime
    ) -> datetime | None:
        return self.after(previous_fire_time or now)


class Clock:
    """Calls back at start, and then at each time that any of the cron expressions names.

    Calls never overlap and are never dropped: all that fall due during one become a single call after it.
    """

    def __init__(self, expressions: Sequence[str], zone: tzinfo = UTC) -> None:
        for expression in expressions:
            check_cron(expression)
        self._triggers = [CronTrigger(expression, zone) for expression in expressions]
        self._changed = threading.Condition()
        self._waiting_since: datetime | None = None
        self._serving_since: datetime | None = None
        self._timer: threading.Timer | None = None
        self._stopped = False

    @property
    def next_fire_time(self) -> datetime | None:
        now = datetime.now(UTC)
        return min(
            filter(None, (trigger.after(now) for trigger in self._triggers)),
            default=None,
        )

    @property
    def due_since(self) -> datetime | None:
        """When the oldest call that has not finished fell due, or None if there is none."""
        with self._changed:
            return self._serving_since or self._waiting_since

    def run(self, callback: Callable[[], object]) -> None:
        """Blocks until `stop`. The callback runs in this thread, so Ctrl-C in the main thread interrupts it.

        If it fails, the failure is logged and the clock goes on.
        """
        from apscheduler.executors.debug import DebugExecutor
        from apscheduler.schedulers.background import BackgroundScheduler

        logging.getLogger("apscheduler").setLevel(
            logging.WARNING
        )  # It would log each ring twice.
        # A ring takes no time, so it is made in the scheduler's own thread, which is all DebugExecutor does.
        scheduler = BackgroundScheduler(
            timezone=UTC, executors={"default": DebugExecutor()}
        )
        for trigger in self._triggers:
            scheduler.add_job(
                self.ring, trigger, coalesce=True, misfire_grace_time=None
            )
        self.ring()
        scheduler.start()
        try:
            while self._await_ring(scheduler.wakeup):
                try:
                    callback()
                except Exception:
                    log.exception(
                        "The scheduled run failed. The next one will try again."
                    )
                finally:
                    self._serving_since = None
        finally:
            scheduler.shutdown()

    def stop(self) -> None:
        """Makes `run` return once the call in progress has. Any thread may call this."""
        with self._changed:
            self._stopped = True
            self._changed.notify()

    def ring_after(self, seconds: float) -> None:
        """Like `ring`, unless a call begins meanwhile."""
        with self._changed:
            self._cancel_timer()
            self._timer = threading.Timer(seconds, self.ring)
            self._timer.daemon = True
            self._timer.start()

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()

    def ring(self) -> None:
        """Asks for a call outside the schedule. Any thread may call this."""
        with self._changed:
            self._waiting_since = self._waiting_since or datetime.now(UTC)
            self._changed.notify()

    def _await_ring(self, look_at_time: Callable[[], None]) -> bool:
        with self._changed:
            while not self._changed.wait_for(
                lambda: self._stopped or self._waiting_since, _LOOK_INTERVAL
            ):
                look_at_time()
            if self._stopped:
                return False
            self._cancel_timer()
            self._serving_since, self._waiting_since = self._waiting_since, None
            return True
