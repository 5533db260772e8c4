"""The web service over the showcase database."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from fastapi.testclient import TestClient

from service.store.database.connection import engine_for
from service.web.access import Access
from service.web.app import create_app
from tests.showcase import showcase


@pytest.fixture(scope="session")
def filled(server_url):
    with showcase(server_url) as url:
        engine = engine_for(url)
        yield engine
        engine.dispose()


@pytest.fixture(scope="session")
def app(filled):
    coming = [
        datetime(2100, 7, day, 6, 30, tzinfo=ZoneInfo("Europe/London"))
        for day in (1, 2)
    ]
    return create_app(filled, Access(), next_cycles=lambda: coming)


@pytest.fixture(scope="session")
def client(app):
    with TestClient(app, base_url="http://localhost") as client:
        yield client


@pytest.fixture
def empty(service):
    return service.runtime.engine
