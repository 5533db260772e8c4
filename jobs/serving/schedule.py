"""Decides when to look for work. It stores nothing: the tables show what is due."""

import logging
import threading
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

from apscheduler.triggers.base import BaseTrigger

from jobs.settings.config import Schedule
from jobs.settings.cron import check_cron, next_fire_time

log = logging.getLogger(__name__)

_POLL_INTERVAL = 2.0
"""Seconds between checks of the time and for signals.

One long timer would not do, because timers stop while a machine sleeps.
"""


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


def next_cycles(schedule: Schedule, count: int = 3) -> list[datetime]:
    """The next `count` scheduled times, in the schedule's time zone."""
    zone = ZoneInfo(schedule.timezone)
    triggers = [CronTrigger(expression, zone) for expression in schedule.cron]
    times: list[datetime] = []
    time = _earliest(triggers, after=datetime.now(UTC))
    while time and len(times) < count:
        times.append(time.astimezone(zone))
        time = _earliest(triggers, after=time)
    return times


def _earliest(triggers: Sequence[CronTrigger], after: datetime) -> datetime | None:
    times = [trigger.after(after) for trigger in triggers]
    return min(filter(None, times), default=None)


class Scheduler:
    """Calls back once at the start, then at each time that a cron expression names.

    Calls never overlap. Those that fall due during a call are merged into one, which
    follows it.
    """

    def __init__(self, expressions: Sequence[str], zone: tzinfo = UTC) -> None:
        for expression in expressions:
            check_cron(expression)
        self._triggers = [CronTrigger(expression, zone) for expression in expressions]
        self._changed = threading.Condition()
        self._waiting_since: datetime | None = None
        self._running_since: datetime | None = None
        self._timer: threading.Timer | None = None
        self._stopped = False

    @property
    def next_fire_time(self) -> datetime | None:
        return _earliest(self._triggers, after=datetime.now(UTC))

    @property
    def due_since(self) -> datetime | None:
        """When the oldest unfinished call fell due, or None if there is none."""
        with self._changed:
            return self._running_since or self._waiting_since

    def run(self, callback: Callable[[], object]) -> None:
        """Blocks until `stop`. A failed callback is logged, and the schedule goes on.

        The callback runs in this thread, so in the main thread Ctrl-C interrupts it.
        """
        from apscheduler.executors.debug import DebugExecutor
        from apscheduler.schedulers.background import BackgroundScheduler

        # At INFO, APScheduler logs two lines each time a trigger fires.
        logging.getLogger("apscheduler").setLevel(logging.WARNING)
        # A request is instant, so it needs no thread pool. DebugExecutor simply runs it
        # in APScheduler's own thread.
        background = BackgroundScheduler(
            timezone=UTC, executors={"default": DebugExecutor()}
        )
        for trigger in self._triggers:
            background.add_job(
                self.request_call, trigger, coalesce=True, misfire_grace_time=None
            )
        self.request_call()
        background.start()
        try:
            while self._wait_for_request(background.wakeup):
                try:
                    callback()
                except Exception:
                    log.exception(
                        "The scheduled run failed. The next one will try again."
                    )
                finally:
                    self._running_since = None
        finally:
            background.shutdown()

    def stop(self) -> None:
        """Makes `run` return after the call in progress. Any thread may call this."""
        with self._changed:
            self._stopped = True
            self._changed.notify()

    def request_call_after(self, seconds: float) -> None:
        """Asks for a call after a delay. Any call that begins sooner cancels this."""
        with self._changed:
            self._cancel_timer()
            self._timer = threading.Timer(seconds, self.request_call)
            self._timer.daemon = True
            self._timer.start()

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()

    def request_call(self) -> None:
        """Asks for a call outside the schedule. Any thread may call this."""
        with self._changed:
            self._waiting_since = self._waiting_since or datetime.now(UTC)
            self._changed.notify()

    def _wait_for_request(self, check_triggers: Callable[[], None]) -> bool:
        """Returns True when a call is due, or False once stopped."""
        with self._changed:
            while not self._changed.wait_for(
                lambda: self._stopped or self._waiting_since, _POLL_INTERVAL
            ):
                check_triggers()
            if self._stopped:
                return False
            self._cancel_timer()
            self._running_since = self._waiting_since
            self._waiting_since = None
            return True
