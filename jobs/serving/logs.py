"""The service's log on stderr: one line per event, as plain text or as JSON."""

import json
import logging
from datetime import UTC, datetime

_EXTRA_FIELDS = ("job", "series")
"""The keys of a log call's `extra` that JSON lines include."""


def start_logging(as_json: bool) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter() if as_json else _PlainFormatter())
    logging.basicConfig(handlers=[handler], force=True)
    logging.captureWarnings(True)
    for package in ("jobs", "service"):
        logging.getLogger(package).setLevel(logging.INFO)


def _time(record: logging.LogRecord) -> str:
    return datetime.fromtimestamp(record.created, UTC).isoformat(
        timespec="milliseconds"
    )


class _PlainFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        # Series names come from files. Escape control characters, so that a name cannot
        # forge a line or move the cursor.
        text = "".join(
            char if char.isprintable() else repr(char)[1:-1]
            for char in super().format(record)
        )
        return f"{_time(record)} {record.levelname} {text}"


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": _time(record),
            "level": record.levelname.lower(),
            "logger": record.name,
        }
        for name in _EXTRA_FIELDS:
            value = getattr(record, name, None)
            if value:
                line[name] = value
        return json.dumps(line | {"message": super().format(record)})
