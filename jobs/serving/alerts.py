"""Sends one alert for each episode through Apprise, retrying until it is delivered."""

from collections.abc import Sequence

from jobs.running.runtime import Runtime
from jobs.serving.addresses import targets
from service.errors import FailedError
from service.store.operations import alerts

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
