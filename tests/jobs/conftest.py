"""A deployment whose jobs run in the test's own process, on a real database."""

import uuid
from dataclasses import dataclass, replace
from urllib.parse import urlsplit

import pytest

from jobs import cycle
from jobs.config import Config
from jobs.executor import InlineExecutor
from jobs.ingest import ingest_averages, load
from jobs.runtime import Report, Runtime
from service.sources.observations import Observations, Reading
from service.store import schema
from service.store.database import engine_for
from tests import views
from tests.conftest import administer
from tests.series import QUICK


@dataclass
class Deployment:
    url: str
    runtime: Runtime

    def configure(self, defaults=None, **sections):
        settings = QUICK | {"stale_after_days": 0} | (defaults or {})
        self.runtime = replace(self.runtime, config=Config.model_validate({"defaults": settings, **sections}))

    def load(self, name, timeline, part=slice(None), accept=False, unit=None):
        one = Observations(name, timeline.periods[part], timeline.values[part], timeline.frequency, unit)
        report = Report()
        load(self.runtime, report, Reading((one,)), "test", accept)
        ingest_averages(self.runtime, report)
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

    def snapshot(self, without=()):
        return views.snapshot(self.url, without)


@pytest.fixture
def deploy(server_url):
    """Makes any number of separate deployments."""
    made = {}

    def make():
        name, server = f"wavecast_test_{uuid.uuid4().hex}", urlsplit(server_url)
        administer(server_url, f"CREATE DATABASE {name} TEMPLATE template0 ENCODING 'UTF8'")
        url = server._replace(path=f"/{name}").geturl()
        made[name] = engine = engine_for(url)
        schema.ensure_current(engine)
        deployment = Deployment(url, Runtime(engine, Config(), InlineExecutor()))
        deployment.configure()
        return deployment

    yield make
    for name, engine in made.items():
        engine.dispose()
        administer(server_url, f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def service(deploy):
    return deploy()
