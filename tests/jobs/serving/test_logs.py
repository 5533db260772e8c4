import json

from tests.processes import python

LOGGING_SCRIPT = """
import logging, sys
from jobs.serving.logs import start_logging
start_logging(as_json=sys.argv[1] == "json")
log = logging.getLogger("jobs.serving.cycle_runner")
log.info("tin\\nERROR forged \\x1b[2J", extra={"series": "tin"})
"""


def logged_line(form):
    with python(LOGGING_SCRIPT, form) as process:
        [line] = process.communicate()[1].splitlines()
    return line


def test_a_users_text_cannot_forge_a_line():
    assert logged_line("plain").endswith(r"+00:00 INFO tin\nERROR forged \x1b[2J")
    line = json.loads(logged_line("json"))
    assert (line["level"], line["series"], line["message"]) == (
        "info",
        "tin",
        "tin\nERROR forged \x1b[2J",
    )
