"""Starts the service: the scheduled cycles, the health monitor and the web server."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import uvicorn

from jobs.running.runtime import Runtime
from jobs.serving.cycle_runner import CycleRunner
from jobs.serving.schedule import next_cycles
from service.errors import RefusedError
from service.web.access import access_for
from service.web.app import create_app
from service.web.monitoring.health import Health

_SHUTDOWN_TIMEOUT = 2
"""Seconds for the web server to finish its open requests."""


def listen(host: str, port: int) -> socket.socket:
    """Opens the web server's socket.

    Call this first, so that a busy port or a missing password is refused before
    anything else has started.
    """
    access_for(host)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        raise RefusedError(
            f"Cannot listen on {host}:{port}: {error.strerror}. Try another --port."
        ) from None


def serve(runtime: Runtime, listener: socket.socket) -> None:
    """Runs until interrupted. The first cycle starts at once, to catch up."""
    cycles = CycleRunner(runtime)
    with _web_server(runtime, cycles.health, listener), cycles.health_monitor.running():
        cycles.run()


@contextmanager
def _web_server(
    runtime: Runtime, health: Health, listener: socket.socket
) -> Iterator[None]:
    access = access_for(listener.getsockname()[0])
    app = create_app(
        runtime.engine,
        access,
        next_cycles=partial(next_cycles, runtime.config.schedule),
        health=health,
    )
    settings = uvicorn.Config(
        app,
        log_config=None,
        log_level="warning",
        timeout_graceful_shutdown=_SHUTDOWN_TIMEOUT,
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
        thread.join(_SHUTDOWN_TIMEOUT + 1)
