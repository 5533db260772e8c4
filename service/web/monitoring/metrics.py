"""/metrics, for Prometheus. No label names a series, so its size stays constant."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from fastapi import APIRouter, Request, Response
from prometheus_client import PROCESS_COLLECTOR, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError
from starlette.datastructures import State

from service.store.operations import metrics as stored_metrics
from service.web.dependencies import snapshot

router = APIRouter()

_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"


@dataclass(frozen=True)
class _StoredGauge:
    """A gauge that is read from the database."""

    name: str
    meaning: str
    query: Callable[[Connection], Mapping[str, float]]
    """Gives the gauge's value for each value of its label."""
    label: str | None = None

    def read(self, connection: Connection) -> Metric:
        labels = [self.label] if self.label else []
        gauge = GaugeMetricFamily(f"wavecast_{self.name}", self.meaning, labels=labels)
        for label_value, value in self.query(connection).items():
            gauge.add_metric([label_value] if self.label else [], value)
        return gauge


_STORED_GAUGES = (
    _StoredGauge(
        name="series",
        meaning="Series, by the state of their prices.",
        query=stored_metrics.series_by_state,
        label="state",
    ),
    _StoredGauge(
        name="open_flags",
        meaning="Episodes that are not over.",
        query=stored_metrics.open_flags,
        label="topic",
    ),
    _StoredGauge(
        name="unacknowledged_flags",
        meaning="Episodes that are not over, and that nobody has acknowledged.",
        query=stored_metrics.unacknowledged_flags,
        label="topic",
    ),
    _StoredGauge(
        name="failing",
        meaning="Series and sources whose last job failed.",
        query=stored_metrics.failing,
        label="what",
    ),
    _StoredGauge(
        name="undelivered_alerts",
        meaning="Alerts that wait for delivery.",
        query=stored_metrics.undelivered_alerts,
    ),
    _StoredGauge(
        name="last_cycle_timestamp_seconds",
        meaning="When the last cycle ended.",
        query=stored_metrics.last_cycle_end,
    ),
    _StoredGauge(
        name="last_cycle_duration_seconds",
        meaning="How long it took.",
        query=stored_metrics.last_cycle_length,
    ),
    _StoredGauge(
        name="last_success_timestamp_seconds",
        meaning="When a cycle last ended without a failure.",
        query=stored_metrics.last_success,
    ),
)


@dataclass
class _ServiceCollector(Collector):
    state: State

    def collect(self) -> Iterator[Metric]:
        stored = None
        if self.state.health.is_reachable():
            with suppress(DBAPIError), snapshot(self.state.engine) as connection:
                stored = [gauge.read(connection) for gauge in _STORED_GAUGES]
        yield _gauge("database_up", "1 if the database answers.", stored is not None)
        yield _gauge(
            "schedule_overdue",
            "1 if a scheduled cycle is overdue.",
            self.state.health.is_overdue(),
        )
        for next_cycle in self.state.next_cycles()[:1]:
            yield _gauge(
                "next_cycle_timestamp_seconds",
                "When the next cycle is due.",
                next_cycle.timestamp(),
            )
        yield from stored or ()
        yield from PROCESS_COLLECTOR.collect()


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"wavecast_{name}", meaning, value=float(value))


@router.get("/metrics")
def metrics(request: Request) -> Response:
    """The service's state, in Prometheus' text format."""
    return Response(
        generate_latest(_ServiceCollector(request.app.state)), media_type=_TEXT_FORMAT
    )
