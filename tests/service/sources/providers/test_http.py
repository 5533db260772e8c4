import base64
import logging
import threading
import traceback
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from pydantic import TypeAdapter, ValidationError

from service.errors import FailedError, RefusedError
from service.sources.providers.registry import Source
from tests.service.sources.samples import as_dict

CSV = "date,value\n2024-01-02,10\n2024-01-03,11\n"
DAYS = {"2024-01-02": 10, "2024-01-03": 11}
OK = (200, {}, CSV)


def in_turn(*replies):
    left = iter(replies)
    return lambda request: next(left)


def test_a_download_is_named_after_its_address(serve, fetch):
    server = serve(in_turn(OK))
    assert as_dict(
        fetch(type="http", url=f"{server.url}/data/tin.csv?x=1").reading
    ) == {"tin": DAYS}


@pytest.mark.parametrize(
    ("mark", "ask"), [("ETag", "If-None-Match"), ("Last-Modified", "If-Modified-Since")]
)
def test_an_unchanged_file_is_not_downloaded_again_unless_the_options_change(
    serve, fetch, mark, ask
):
    server = serve(
        lambda request: (
            (304, {}, "") if request.headers[ask] == "v1" else (200, {mark: "v1"}, CSV)
        )
    )
    entry = {"type": "http", "url": f"{server.url}/tin.csv"}
    validator = fetch(**entry).validator
    again = fetch(validator, **entry)
    assert (again.reading, again.validator) == (None, validator)
    assert as_dict(fetch(validator, **entry, series="new").reading) == {"new": DAYS}
    assert fetch(validator, type="http", url=entry["url"] + "?other").reading


def test_passing_failures_are_retried_after_the_wait_asked_for(serve, fetch, waits):
    in_a_minute = format_datetime(
        datetime.now(UTC) + timedelta(seconds=60), usegmt=True
    )
    server = serve(
        in_turn(
            (429, {"Retry-After": 7}, ""),
            (500, {}, ""),
            (503, {"Retry-After": in_a_minute}, ""),
            OK,
        )
    )
    assert fetch(type="http", url=server.url).reading
    assert waits == [7, 2, pytest.approx(50, abs=10)]


@pytest.mark.parametrize(
    ("reply", "requests", "cause"),
    [
        ((503, {}, ""), 4, "503 Service Unavailable; gave up after 4"),
        ((404, {}, ""), 1, "404 Not Found"),
        ((429, {"Retry-After": 86400}, ""), 1, "wait of 86,400 s"),
        ((200, {"Content-Length": 999}, CSV), 4, "download failed"),
        ((200, {}, "<html><body>Please log in</body></html>"), 1, "error page"),
        ((200, {}, "<html><table><tr><td>Error<td>500</table></html>"), 1, "no prices"),
        ((200, {}, "Exceeded the daily limit"), 1, "no prices"),
        ((200, {}, '{"error": {"message": "No quota"}}'), 1, "No quota"),
        ((200, {}, ""), 1, "empty"),
        ((304, {}, ""), 1, "304"),
        ((302, {"Location": "/again"}, ""), 11, "redirected more than"),
    ],
)
def test_a_failure_is_named_after_a_bounded_number_of_requests(
    serve, fetch, reply, requests, cause
):
    server = serve(lambda request: reply)
    with pytest.raises(FailedError, match=cause):
        fetch(type="http", url=server.url)
    assert len(server.requests) == requests


def test_a_silent_server_times_out(serve, fetch):
    done = threading.Event()
    server = serve(lambda request: done.wait(30) and OK)
    with pytest.raises(FailedError, match="did not answer in time"):
        fetch(type="http", url=server.url, timeout=0.05, retries=0)
    done.set()


def test_an_oversized_or_ambiguous_download_is_refused(serve, fetch):
    server = serve(
        in_turn(
            (200, {"Content-Length": 2**40}, ""),
            (200, {}, "date,value\n01/02/2024,1\n"),
        )
    )
    for cause in ("limit of 256 MB", "--date-order"):
        with pytest.raises(RefusedError, match=cause):
            fetch(type="http", url=server.url)


def test_secrets_reach_the_server_and_no_message_or_log(
    serve, fetch, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("TOKEN", "from-env")
    server = serve(
        lambda request: (
            401,
            {},
            '{"error": "from-env, in-query and in-header are wrong"}',
        )
    )
    entry = {
        "type": "http",
        "url": server.url.replace("//", "//me:in-address@")
        + "/${TOKEN}/a.csv?key=in-query",
        "headers": {"X-Key": "Bearer in-header"},
    }
    with pytest.raises(FailedError, match="401 Unauthorized") as caught:
        fetch(**entry)
    (request,) = server.requests
    assert (request.path, request.query) == ("/from-env/a.csv", {"key": ["in-query"]})
    assert request.headers["X-Key"] == "Bearer in-header"
    assert (
        base64.b64decode(request.headers["Authorization"].split()[1])
        == b"me:in-address"
    )
    source = TypeAdapter(Source).validate_python(entry)
    shown = "".join(
        [
            *traceback.format_exception(caught.value),
            caplog.text,
            source.label,
            repr(source),
        ]
    )
    assert not [
        secret
        for secret in ("from-env", "in-query", "in-header", "in-address")
        if secret in shown
    ]


def test_headers_do_not_follow_a_redirect_to_another_server(serve, fetch):
    other = serve(in_turn(OK))
    first = serve(
        in_turn((302, {"Location": "/moved"}, ""), (302, {"Location": other.url}, ""))
    )
    assert fetch(type="http", url=first.url, headers={"X-Key": "secret"}).reading
    assert [
        request.headers["X-Key"] for request in first.requests + other.requests
    ] == [
        "secret",
        "secret",
        None,
    ]


def test_an_unset_variable_is_named(serve, fetch):
    with pytest.raises(FailedError, match="NO_SUCH_TOKEN is not set"):
        fetch(type="http", url=serve(in_turn()).url + "/?key=${NO_SUCH_TOKEN}")


@pytest.mark.parametrize(
    "entry",
    [
        {"type": "http", "url": "ftp://x/y"},
        {"type": "ftp"},
        {"path": "a", "colums": []},
    ],
)
def test_a_mistaken_entry_is_rejected(entry):
    with pytest.raises(ValidationError):
        TypeAdapter(Source).validate_python(entry)
