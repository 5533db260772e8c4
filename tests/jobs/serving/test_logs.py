import json

from tests.processes import python

SPEAK = """
import logging, sys
from jobs.serving.logs import start_logging
start_logging(as_json=sys.argv[1] == "json")
logging.getLogger("jobs.serving.serve").info("tin\\nERROR forged \\x1b[2J", extra={"series": "tin"})
"""


def said(form):
    with python(SPEAK, form) as process:
        [line] = process.communicate()[1].splitlines()
    return line


def test_a_users_text_cannot_forge_a_line():
    assert said("plain").endswith(r"+00:00 INFO tin\nERROR forged \x1b[2J")
    line = json.loads(said("json"))
    assert (line["level"], line["series"], line["message"]) == (
        "info",
        "tin",
        "tin\nERROR forged \x1b[2J",
    )
