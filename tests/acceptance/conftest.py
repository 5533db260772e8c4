"""Drives the installed `wavecast` command, from a folder outside the checkout."""

import csv
import io
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from service.store.embedded import EmbeddedServer
from tests import views
from tests.processes import kill_group

PROGRAM = Path(sys.executable).with_name("wavecast")


@dataclass
class Command:
    folder: Path
    environment: dict

    def __call__(self, *arguments, code=0):
        done = subprocess.run(
            [PROGRAM, *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | self.environment,
            capture_output=True,
            text=True,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == code, done.stdout + done.stderr
        return done

    def rows(self, *arguments):
        return list(
            csv.DictReader(io.StringIO(self(*arguments, "--format", "csv").stdout))
        )

    def query(self, statement, *parameters):
        return views.query(
            self.environment["WAVECAST_DATABASE_URL"], statement, *parameters
        )

    def snapshot(self, without=()):
        return views.snapshot(self.environment["WAVECAST_DATABASE_URL"], without)

    def configure(self, text):
        (self.folder / "wavecast.toml").write_text(text, encoding="utf-8")

    @contextmanager
    def started(self, *arguments):
        """Yields the running process, whose `log` is a file of all that it prints."""
        log = self.folder / f"log-{len(list(self.folder.glob('log-*')))}"
        with log.open("w") as sink:
            process = subprocess.Popen(
                [PROGRAM, *map(str, arguments)],
                cwd=self.folder,
                env=os.environ | self.environment,
                stdout=sink,
                stderr=sink,
                start_new_session=True,
            )
        process.log = log
        try:
            yield process
        finally:
            process.send_signal(signal.SIGTERM)
            try:
                process.wait(30)
            finally:
                kill_group(process)


@pytest.fixture
def wavecast(tmp_path, empty_database_url):
    """The command, on an empty database of an external server."""
    home = tmp_path / "home"
    environment = {
        "WAVECAST_DATABASE_URL": empty_database_url,
        "WAVECAST_HOME": str(home),
    }
    yield Command(tmp_path, environment)
    EmbeddedServer(home / "demo").stop()  # A demo that was killed leaves it running.


@pytest.fixture
def embedded(tmp_path):
    """The command with nothing set up, so on the embedded server of a new home."""
    home = tmp_path / "my home"
    yield Command(tmp_path, {"WAVECAST_HOME": str(home)})
    EmbeddedServer(home).stop()
