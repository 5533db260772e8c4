"""The service's log on stderr: one line per event, as plain text or as JSON."""

import json
import logging
from datetime import UTC, datetime

_FIELDS = ("job", "series")
"""Of `extra`, for JSON."""


def start_logging(as_json: bool) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if as_json else _Plain())
    logging.basicConfig(handlers=[handler], force=True)
    logging.captureWarnings(True)
    for ours in ("jobs", "service"):
        logging.getLogger(ours).setLevel(logging.INFO)


def _time(record: logging.LogRecord) -> str:
    return datetime.fromtimestamp(record.created, UTC).isoformat(
        timespec="milliseconds"
    )


class _Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        # A series' name comes from a file, and must not be able to forge a line or move the cursor.
        text = "".join(
            one if one.isprintable() else repr(one)[1:-1]
            for one in super().format(record)
        )
        return f"{_time(record)} {record.levelname} {text}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": _time(record),
            "level": record.levelname.lower(),
            "logger": record.name,
        }
        line |= {
            name: value for name in _FIELDS if (value := getattr(record, name, None))
        }
        return json.dumps(line | {"message": super().format(record)})
