"""Drives the installed `wavecast` command, from a folder outside the checkout."""

import csv
import io
import os
import signal
import subprocess
import sys
from contextlib import (
    chdir,
    contextmanager,
    nullcontext,
    redirect_stderr,
    redirect_stdout,
)
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import pytest

from jobs.cli.main import main
from jobs.running.executors import opening
from jobs.running.executors.inline import InlineExecutor
from service.store.embedded import EmbeddedServer
from tests import views
from tests.processes import kill_group

PROGRAM = Path(sys.executable).with_name("wavecast")


@dataclass
class Command:
    folder: Path
    environment: dict

    @property
    def here(self):
        """For the steps of a test that are not about processes."""
        return InProcessCommand(self.folder, self.environment)

    def __call__(self, *arguments, code=0):
        done = self._run([str(PROGRAM), *map(str, arguments)])
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == code, done.stdout + done.stderr
        return done

    def _run(self, command):
        return subprocess.run(
            command,
            cwd=self.folder,
            env=os.environ | self.environment,
            capture_output=True,
            text=True,
        )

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


class InProcessCommand(Command):
    """The same entry point, without the seconds that it takes to start processes."""

    def _run(self, command):
        with (
            chdir(self.folder),
            patch.dict(os.environ, self.environment),
            patch.object(sys, "argv", command),
            patch.object(signal, "signal"),
            patch.object(
                opening, "open_executor", lambda *_: nullcontext(InlineExecutor())
            ),
            redirect_stdout(io.StringIO()) as out,
            redirect_stderr(io.StringIO()) as err,
            pytest.raises(SystemExit) as ending,
        ):
            main()
        return subprocess.CompletedProcess(
            command, ending.value.code, out.getvalue(), err.getvalue()
        )


@pytest.fixture
def wavecast(tmp_path, empty_database_url):
    """The command, on an empty database of an external server."""
    home = tmp_path / "home"
    environment = {
        "WAVECAST_DATABASE_URL": empty_database_url,
        "WAVECAST_HOME": str(home),
    }
    with views.staying_connected(empty_database_url):
        yield Command(tmp_path, environment)
    EmbeddedServer(home / "demo").stop()  # A demo that was killed leaves it running.


@pytest.fixture
def embedded(tmp_path):
    """The command with nothing set up, so on the embedded server of a new home."""
    home = tmp_path / "my home"
    yield Command(tmp_path, {"WAVECAST_HOME": str(home)})
    EmbeddedServer(home).stop()
