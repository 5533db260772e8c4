"""Sends one alert for each episode through Apprise, retrying until it is delivered."""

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
# One source's outage can make a thousand series stale. They share one message, which
# must be small enough for a chat service.
_MOST_LINES = 20
_LONGEST_LINE = 600


@dataclass(frozen=True)
class Target:
    """One of `alerts.urls`.

    Most such URLs contain a token, so messages use `label` and never the URL.
    """

    label: str
    url: str = field(repr=False)

    @property
    def key(self) -> str:
        return hashlib.sha256(self.url.encode()).hexdigest()[:8]

    def check(self) -> None:
        """Raises `RefusedError` if Apprise cannot use the URL. Sends nothing."""
        try:
            with _captured_warnings():
                self._service(Secrets())
        except FailedError as error:
            raise RefusedError(str(error)) from None

    def send(self, title: str, body: str) -> None:
        import apprise

        secrets = Secrets()
        sender = apprise.Apprise()
        with _captured_warnings() as warnings:
            service = self._service(secrets)
            if len(body) > service.body_maxlen:
                service.overflow_mode = apprise.OverflowMode.SPLIT
            sender.add(service)
            if not sender.notify(
                body, f"wavecast: {title}", "warning", body_format="text"
            ):
                why = (
                    secrets.hide(warnings[0].getMessage())
                    if warnings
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
        service = apprise.Apprise.instantiate(url)
        if service is None:
            raise FailedError(
                f"{self.label} is not an address that Apprise can use. "
                "Write it like json://host/path, mailto://user:password@example.com "
                "or slack://TOKEN_A/TOKEN_B/TOKEN_C."
            )
        return service


@contextmanager
def _captured_warnings() -> Iterator[list[logging.LogRecord]]:
    """Collects Apprise's warnings. They may quote a URL, so they are never logged."""
    logger = logging.getLogger("apprise")
    handler = BufferingHandler(capacity=1000)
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
        Target(f"alerts.urls[{position}]", url.get_secret_value())
        for position, url in urls
    ]


def queue_alerts(runtime: Runtime) -> None:
    keys = [target.key for target in targets(runtime.config)]
    if keys:
        with runtime.engine.begin() as connection:
            alerts.queue(connection, keys)


def deliver_alerts(runtime: Runtime) -> list[str]:
    """Sends the queued alerts, as one message for each address and topic.

    Returns the reasons for any that failed. Those stay in the queue.
    """
    problems = []
    for target in targets(runtime.config):
        with runtime.engine.connect() as connection:
            topics = alerts.waiting_topics(connection, target.key)
        for topic in topics:
            try:
                with runtime.engine.begin() as connection:
                    messages = alerts.take(connection, target.key, topic)
                    if messages:
                        target.send(_TITLES[topic], _digest(topic, messages))
            except FailedError as error:
                problems.append(f"{error} It will be tried again.")
    return list(dict.fromkeys(problems))


def _digest(topic: str, messages: Sequence[str]) -> str:
    lines = [message[:_LONGEST_LINE] for message in messages[:_MOST_LINES]]
    more = len(messages) - len(lines)
    if more:
        lines.append(f"And {more:,} more. `wavecast status` lists them all.")
    if topic != "failed":
        lines.append("To mark it as seen: wavecast acknowledge SERIES --note TEXT")
    return "\n".join(lines)
