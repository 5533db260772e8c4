import time
from types import SimpleNamespace

import pytest
from pydantic import TypeAdapter

from service.sources.network import download, hosts
from service.sources.providers.base import Context
from service.sources.providers.registry import Source


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds that the downloader would have slept. Its clock moves on by them."""
    slept, paced = [], []

    def monotonic():
        return time.monotonic() + sum(slept) + sum(paced)

    for module, log in ((download, slept), (hosts, paced)):
        clock = SimpleNamespace(sleep=log.append, monotonic=monotonic)
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(hosts, "_hosts", {})
    return slept


@pytest.fixture
def fetch(tmp_path):
    def fetch(validator=None, **entry):
        source = TypeAdapter(Source).validate_python(entry)
        fetched = source.fetch(Context(tmp_path, validator))
        reading = fetched.read and fetched.read({})
        return SimpleNamespace(reading=reading, validator=fetched.validator)

    return fetch
