"""A deployment whose jobs run in the test's own process, on a real database."""

from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pytest

from jobs import cycle
from jobs.loading.derived import ingest_derived
from jobs.loading.load import load
from jobs.running.executors.inline import InlineExecutor
from jobs.running.runtime import Report, Runtime
from jobs.settings.config import Config
from service.sources.observations import Observations, Reading
from tests import views
from tests.series import QUICK


@dataclass
class Deployment:
    url: str
    runtime: Runtime

    def configure(self, defaults=None, **sections):
        settings = QUICK | {"stale_after_days": 0} | (defaults or {})
        self.runtime = replace(
            self.runtime,
            config=Config.model_validate({"defaults": settings, **sections}),
        )

    def set_today(self, day):
        today = np.datetime64(day, "D").item()
        self.runtime = replace(self.runtime, today=lambda: today)

    def load(self, name, timeline, part=slice(None), accept=False, unit=None):
        one = Observations(
            name,
            timeline.periods[part],
            timeline.values[part],
            timeline.frequency,
            unit,
        )
        report = Report()
        load(self.runtime, report, Reading((one,)), "test", accept)
        ingest_derived(self.runtime, report, may_wait=True)
        return report

    def do(self, job, *arguments, **options):
        report = Report()
        job(self.runtime, report, *arguments, **options)
        return report

    def run(self):
        report = self.do(cycle.run_cycle)
        assert not report.failures
        return report

    def replay(self, period):
        assert not self.do(cycle.replay, period.item()).failures

    def query(self, statement, *parameters):
        return views.query(self.url, statement, *parameters)

    def column(self, statement, *parameters):
        return [row[0] for row in self.query(statement, *parameters)]

    def snapshot(self, without=()):
        return views.snapshot(self.url, without)

    def view(self, name, without=()):
        return views.snapshot(self.url, without, [name])[name]


@contextmanager
def deployed(databases):
    with databases.lend() as (url, engine):
        deployment = Deployment(url, Runtime(engine, Config(), InlineExecutor()))
        deployment.configure()
        yield deployment


@pytest.fixture
def deploy(databases):
    """Makes any number of separate deployments."""
    with ExitStack() as made:
        yield lambda: made.enter_context(deployed(databases))


@pytest.fixture
def service(deploy):
    return deploy()
