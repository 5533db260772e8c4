"""serve: the cycle on its schedule, and the web pages."""

import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from zoneinfo import ZoneInfo

import uvicorn

from jobs.config import Schedule
from jobs.cycle import run_cycle
from jobs.runtime import Runtime, reported
from jobs.schedule import Clock, CronTrigger
from service.errors import RefusedError
from service.store import schema
from service.store.database import Location, explain
from service.web.access import access_for
from service.web.app import create_app

log = logging.getLogger(__name__)


def listen(host: str, port: int) -> socket.socket:
    """Bound before anything else starts, so that a port in use, or a missing password, is a plain refusal."""
    access_for(host)
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise RefusedError(f"Cannot listen on {host}:{port}: {error.strerror}. Try another --port.") from None


def serve(runtime: Runtime, location: Location, listener: socket.socket) -> None:
    """Runs until interrupted. The first cycle starts at once, and catches up on whatever was missed."""
    schedule = runtime.config.schedule
    clock = Clock(schedule.cron, ZoneInfo(schedule.timezone))
    warned: set[str] = set()

    def cycle() -> None:
        try:
            if server := location.embedded:
                server.ensure_running()
            schema.ensure_current(runtime.engine)
            with reported(runtime, "run") as report:
                run_cycle(runtime, report)
        except Exception as error:
            log.error("The cycle failed, and the next will try again. %s", explain(error))
            return
        for warning in report.warnings:
            if warning not in warned:
                log.warning("%s", warning)
        warned.clear()
        warned.update(report.warnings)
        for entry in report.entries:
            level = logging.ERROR if entry.failed else logging.INFO
            log.log(level, "%s: %s", " ".join(filter(None, (entry.job, entry.series))), entry.message)
        log.info("Cycle done: %s. The next is at %s.", report.summary, clock.next_fire_time)

    with _web_pages(runtime, listener):
        clock.run(cycle)


def _next_cycles(schedule: Schedule, count: int = 3) -> list[datetime]:
    zone, times = ZoneInfo(schedule.timezone), [datetime.now(UTC)]
    triggers = [CronTrigger(expression, zone) for expression in schedule.cron]
    while len(times) <= count and (coming := [at for one in triggers if (at := one.after(times[-1]))]):
        times.append(min(coming))
    return [time.astimezone(zone) for time in times[1:]]


@contextmanager
def _web_pages(runtime: Runtime, listener: socket.socket) -> Iterator[None]:
    access = access_for(listener.getsockname()[0])
    app = create_app(runtime.engine, access, partial(_next_cycles, runtime.config.schedule))
    settings = uvicorn.Config(app, log_config=None, log_level="warning", timeout_graceful_shutdown=2)
    server = uvicorn.Server(settings)
    thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()
