"""Does what a page of the manual says, block by block, in the current folder.

Commands run in this process. A block that it cannot follow fails the test.
"""

import configparser
import io
import re
import shlex
import textwrap
from contextlib import redirect_stdout
from pathlib import Path

from typer.testing import CliRunner

from jobs.cli.main import app
from tests.conftest import administer
from tests.processes import ROOT

_BLOCK = re.compile(r"(?ms)^( *)```(\w*)\n(.*?)^\1```")


class Reader:
    def __init__(self, admin_url, set_variable):
        self.admin_url = admin_url
        self.set_variable = set_variable
        self.printed = {}
        """By command, what it printed the last time."""
        self._last_output = ""

    def follow(self, page, without=()):
        """`without` has the languages of blocks to pass over."""
        text = (ROOT / page).read_text(encoding="utf-8")
        blocks = [one for one in _BLOCK.finditer(text) if one[2] not in without]
        assert blocks
        for block in blocks:
            language, code = block[2], textwrap.dedent(block[3])
            if language == "csv":
                name = re.findall(r"`([\w-]+\.csv)`", text[: block.start()])[-1]
                Path(name).write_text(code)
            else:
                getattr(self, language)(code)

    def sh(self, code):
        # A line ends a command, unless it ends between double quotes.
        for command in re.findall(r'(?:"[^"]*"|[^\n"])+', code):
            program, *arguments = shlex.split(command, comments=True)
            getattr(self, f"_{program}")(*arguments)

    def toml(self, code):
        with Path("wavecast.toml").open("a", encoding="utf-8") as settings:
            settings.write(f"{code}\n")

    def sql(self, code):
        for statement in code.split(";")[:-1]:
            administer(self.admin_url, statement)

    def python(self, code):
        with redirect_stdout(io.StringIO()) as output:
            exec(code, {})
        self.printed["python"] = output.getvalue()

    def ini(self, code):
        """A unit for systemd."""
        unit = configparser.ConfigParser()
        unit.read_string(code)
        self.sh(unit["Service"]["ExecStart"].rpartition("/bin/")[2])

    def text(self, shown):
        """What the last command printed."""
        assert_shown(shown, self._last_output)

    def _wavecast(self, *arguments):
        file = None
        if ">" in arguments:
            *arguments, _, file = arguments
        result = CliRunner().invoke(app, list(arguments), catch_exceptions=False)
        assert result.exit_code == 0, f"{arguments}\n{result.output}"
        self._last_output = self.printed[" ".join(arguments)] = result.stdout
        if file:
            Path(file).write_text(result.stdout, encoding="utf-8")

    def _export(self, assignment):
        name, _, value = assignment.partition("=")
        substitution = re.fullmatch(r"\$\((.+)\)", value)
        if substitution:
            self.sh(substitution[1])
            value = self._last_output.strip()
        self.set_variable(name, value)

    def _make(self, target):
        """It would install a new environment, so only its target is looked up."""
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()


def assert_shown(shown, output):
    """Each line that a page shows is in `output`, whatever its figures."""
    printed = [_words(line) for line in output.splitlines()]
    for line in shown.splitlines():
        assert _words(line) in printed, f"{line}\nis not in\n{output}"


def _words(line):
    return re.findall(r"[A-Za-z]+", line)
