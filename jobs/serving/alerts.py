"""Tells the operator of each episode once, through Apprise, and tries again until that has worked."""

import hashlib
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from logging.handlers import BufferingHandler
from typing import TYPE_CHECKING

from jobs.running.runtime import Runtime
from jobs.settings.config import Config
from service.errors import FailedError, RefusedError
from service.sources.providers.credentials import Secrets
from service.store.operations import alerts

if TYPE_CHECKING:
    from apprise import NotifyBase

_TITLES = {
    "drift": "forecasts have drifted",
    "stale": "prices are stale",
    "held": "a load is held",
    "failed": "a job has failed",
}
# One source's outage can make a thousand series stale. That is one message, of a size that a chat accepts.
_MOST_LINES = 20
_LONGEST_LINE = 600


@dataclass(frozen=True)
class Target:
    """One of `alerts.urls`. Nearly every such address holds a token, so messages name it by its place."""

    label: str
    url: str = field(repr=False)

    @property
    def key(self) -> str:
        return hashlib.sha256(self.url.encode()).hexdigest()[:8]

    def check(self) -> None:
        try:
            with _complaints():
                self._service(Secrets())
        except FailedError as error:
            raise RefusedError(str(error)) from None

    def send(self, title: str, body: str) -> None:
        import apprise

        secrets, sender = Secrets(), apprise.Apprise()
        with _complaints() as complaints:
            service = self._service(secrets)
            if len(body) > service.body_maxlen:
                service.overflow_mode = apprise.OverflowMode.SPLIT
            sender.add(service)
            if not sender.notify(
                body, f"wavecast: {title}", "warning", body_format="text"
            ):
                why = (
                    secrets.hide(complaints[0].getMessage())
                    if complaints
                    else "It gave no reason."
                )
                raise FailedError(f"{self.label} did not take the alert. {why}")

    def _service(self, secrets: Secrets) -> "NotifyBase":
        import apprise

        try:
            url = secrets.expand(self.url)
        except FailedError as error:
            raise FailedError(f"{self.label}: {error}") from None
        for part in re.split(r"[/:@?&=,#]", url.partition("://")[2]):
            secrets.keep(part)
        if (service := apprise.Apprise.instantiate(url)) is None:
            raise FailedError(
                f"{self.label} is not an address that Apprise can use. Write it like json://host/path, "
                "mailto://user:password@example.com or slack://TOKEN_A/TOKEN_B/TOKEN_C."
            )
        return service


@contextmanager
def _complaints() -> Iterator[list[logging.LogRecord]]:
    """Apprise's warnings may quote the address, so they go nowhere but into this list."""
    logger, handler = logging.getLogger("apprise"), BufferingHandler(capacity=1000)
    logger.propagate = False
    handler.setLevel(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)


def targets(config: Config) -> list[Target]:
    urls = enumerate(config.alerts.urls, start=1)
    return [
        Target(f"alerts.urls[{place}]", url.get_secret_value()) for place, url in urls
    ]


def queue_alerts(runtime: Runtime) -> None:
    if keys := [target.key for target in targets(runtime.config)]:
        with runtime.engine.begin() as connection:
            alerts.queue(connection, keys)


def deliver_alerts(runtime: Runtime) -> list[str]:
    """Sends what is queued, as one message per address and topic. Returns why any has to wait."""
    problems = []
    for target in targets(runtime.config):
        with runtime.engine.connect() as connection:
            topics = alerts.waiting_topics(connection, target.key)
        for topic in topics:
            try:
                with runtime.engine.begin() as connection:
                    if messages := alerts.take(connection, target.key, topic):
                        target.send(_TITLES[topic], _digest(messages))
            except FailedError as error:
                problems.append(f"{error} It will be tried again.")
    return list(dict.fromkeys(problems))


def _digest(messages: Sequence[str]) -> str:
    lines = [message[:_LONGEST_LINE] for message in messages[:_MOST_LINES]]
    if more := len(messages) - len(lines):
        lines.append(f"And {more:,} more. `wavecast status` lists them all.")
    return "\n".join(lines)
