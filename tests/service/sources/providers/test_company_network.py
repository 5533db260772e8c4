import base64
import logging
import ssl
import threading
from importlib.metadata import version

import httpx
import pytest

from service.errors import FailedError
from service.sources.network import hosts
from service.sources.network.credentials import Secrets
from service.sources.network.proxies import proxy_for
from tests.service.sources.samples import as_dict
from tests.stand_ins import Socks

OK = (200, {}, "date,value\n2024-01-02,10\n2024-01-03,11\n")
OURS, LIBRARYS = f"wavecast/{version('wavecast')}", f"python-httpx/{httpx.__version__}"


def ok(request):
    return OK


def login_in(header):
    return base64.b64decode(header.split()[1]).decode()


@pytest.mark.parametrize(
    "secret", ["ab+cd/ef==", "a#b?c@d:e&f=g", "50%off", "pa%41ss", "a%2Fb/c", "é ü"]
)
def test_a_secret_arrives_as_it_is_written(serve, fetch, monkeypatch, secret):
    monkeypatch.setenv("S", secret)
    server = serve(ok)
    fetch(type="http", url=f"http://me:${{S}}@{server.host}/tin.csv?key=${{S}}&x=1")
    [request] = server.requests
    assert request.query == {"key": [secret], "x": ["1"]}
    assert login_in(request.headers["Authorization"]) == f"me:{secret}"


@pytest.mark.parametrize(
    ("template", "value", "address"),
    [
        ("${V}", "s://u:p%40@h/a?b=c&d", "s://u:p%40@h/a?b=c&d"),
        ("${V}/a.csv", "https://h:1/b", "https://h:1/b/a.csv"),
        ("s://${V}/a?to=me@h", "123:abc", "s://123:abc/a?to=me@h"),
        ("slack://${V}", "A/B/C", "slack://A/B/C"),
        ("s://${V}@h", "me@corp:p:w", "s://me%40corp:p%3Aw@h"),
        ("s://h/${V}", "a/b.csv?c=d&e=f", "s://h/a/b.csv?c=d&e=f"),
        ("s://h/${V}/a", "b#c?d", "s://h/b%23c%3Fd/a"),
        ("s://h/a?${V}", "sv=1&sig=a%2Bb", "s://h/a?sv=1&sig=a%2Bb"),
        ("s://u:${V}@h?k=${V}", "p%40ss!", "s://u:p%40ss!@h?k=p%40ss!"),
        ("s://h?odbc=${V}", "A%3D%7BB+C%7D", "s://h?odbc=A%3D%7BB+C%7D"),
    ],
)
def test_a_variable_may_hold_any_part_of_an_address_or_be_escaped_already(
    monkeypatch, template, value, address
):
    monkeypatch.setenv("V", value)
    assert Secrets().expand_address(template) == address


def test_a_whole_address_in_a_variable_is_read_and_never_shown(
    serve, fetch, monkeypatch
):
    replies = iter([OK, (401, {}, '{"error": "hunter2 and hunter3 are wrong"}')])
    server = serve(lambda request: next(replies))
    monkeypatch.setenv("TIN", f"http://me:hunter2@{server.host}/hunter1?key=hunter3")
    assert list(as_dict(fetch(type="http", url="${TIN}").reading)) == ["TIN"]
    with pytest.raises(FailedError, match=r"^\$\{TIN\}: .* \*\*\* and \*\*\* are"):
        fetch(type="http", url="${TIN}")


@pytest.mark.parametrize(
    ("exempt", "direct", "proxied"),
    [
        ("localhost,fd00::/8", "http://[fd12::1]", "http://[fe12::1]"),
        ("[::1]", "http://[::1]:81", "http://[::2]"),
        ("::1", "https://[::1]", "http://127.0.0.1"),
        ("[::1]:81", "http://[::1]:81", "http://[::1]"),
        ("10.0.0.0/8", "http://10.2.3.4", "http://11.2.3.4"),
        ("a.test, Corp.test", "http://erp.corp.test", "http://mycorp.test"),
        (".corp.test", "http://corp.test", "http://corp.test.example"),
        ("*.corp.test:443", "https://a.corp.test", "http://a.corp.test"),
        ("http://corp.test", "http://corp.test", "https://corp.test"),
    ],
)
def test_no_proxy_takes_names_addresses_and_ranges(
    listen, monkeypatch, exempt, direct, proxied
):
    monkeypatch.setenv("ALL_PROXY", "proxy.test:3128")
    monkeypatch.setenv("NO_PROXY", exempt)
    assert proxy_for(httpx.URL(direct)) is None
    assert proxy_for(httpx.URL(proxied)).url == "http://proxy.test:3128"


@pytest.mark.parametrize(
    ("exempt", "uses"), [("localhost,fd00::/8,[::1]", 1), ("[::1],127.0.0.0/8", 0)]
)
def test_a_download_goes_through_a_socks_proxy_unless_it_is_exempt(
    serve, listen, fetch, monkeypatch, exempt, uses
):
    server, proxy = serve(ok), listen(Socks)
    monkeypatch.setenv("ALL_PROXY", f"socks5://{proxy.host}")
    monkeypatch.setenv("NO_PROXY", exempt)
    assert fetch(type="http", url=server.url).reading
    assert proxy.requests == [server.port] * uses


def test_a_proxy_gets_its_login_and_a_wrong_one_is_not_repeated_or_shown(
    serve, fetch, company, monkeypatch, caplog
):
    def admit(request):
        is_right = login_in(request.headers["Proxy-Authorization"]) == "me:hunter/2"
        return 200 if is_right else 407, {}, ""

    caplog.set_level(logging.DEBUG)
    server, proxy = serve(ok, company.tls), serve(admit)
    monkeypatch.setenv("SSL_CERT_FILE", company.authority)
    monkeypatch.setenv("HTTPS_PROXY", f"http://me:hunter%2F2@{proxy.host}")
    assert fetch(type="http", url=server.url).reading
    for password, cause in (("hunter3", "failed: 407"), ("1/hunter", "is not an")):
        monkeypatch.setenv("HTTPS_PROXY", f"http://me:{password}@{proxy.host}")
        with pytest.raises(FailedError, match=f"HTTPS_PROXY {cause}") as failure:
            fetch(type="http", url=server.url)
        assert "hunter" not in f"{failure.value} {caplog.text}"
    assert (len(proxy.requests), len(server.requests)) == (2, 1)


@pytest.mark.parametrize(
    "place", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "the system"]
)
def test_a_companys_authority_is_trusted_wherever_it_is_named(
    serve, fetch, company, monkeypatch, place
):
    if place == "the system":
        paths = ssl.get_default_verify_paths()
        paths = paths._replace(openssl_cafile=company.authority)
        monkeypatch.setattr(ssl, "get_default_verify_paths", lambda: paths)
    else:
        monkeypatch.setenv(place, company.authority)
    server = serve(ok, company.tls)
    assert fetch(type="http", url=server.url).reading
    with pytest.raises(FailedError, match="not trusted: Hostname mismatch"):
        fetch(type="http", url=f"https://localhost:{server.port}")


def test_an_unknown_authority_fails_at_once_with_the_remedy(
    serve, fetch, company, monkeypatch, waits, tmp_path
):
    server = serve(ok, company.tls)
    with pytest.raises(FailedError, match=r"not trusted: .* SSL_CERT_FILE"):
        fetch(type="http", url=server.url)
    damaged = tmp_path / "damaged.pem"
    damaged.write_text("-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----")
    monkeypatch.setenv("CURL_CA_BUNDLE", str(damaged))
    with pytest.raises(FailedError, match="CURL_CA_BUNDLE names no readable"):
        fetch(type="http", url=server.url)
    assert (server.requests, waits) == ([], [])


def agents_seen_by(server):
    return [request.headers["User-Agent"] for request in server.requests]


@pytest.mark.parametrize("rebuff", ["stall", "refuse", "hang up"])
def test_a_host_that_rebuffs_our_agent_gets_the_librarys_from_then_on(
    serve, fetch, rebuff
):
    done = threading.Event()

    def answer(request):
        if request.headers["User-Agent"] == LIBRARYS:
            return OK
        if rebuff == "stall":
            done.wait(30)
        return (403, {}, "") if rebuff == "refuse" else None

    server = serve(answer)
    entry = {"type": "fred", "csv_url": server.url, "retries": 0, "timeout": 0.5}
    assert fetch(**entry, id="A").reading
    assert fetch(**entry, id="B").reading
    done.set()
    assert agents_seen_by(server) == [OURS, LIBRARYS, LIBRARYS]


@pytest.mark.parametrize(
    "setting", [{"user_agent": "Acme/1"}, {"headers": {"user-agent": "Acme/1"}}]
)
def test_a_chosen_agent_is_the_only_one_sent(serve, fetch, setting):
    other = serve(lambda request: (403, {}, ""))
    first = serve(lambda request: (302, {"Location": other.url}, ""))
    with pytest.raises(FailedError, match="403"):
        fetch(type="http", url=first.url, **setting)
    assert agents_seen_by(first) + agents_seen_by(other) == ["Acme/1"] * 2


def test_the_sources_of_one_host_share_its_pace(serve, fetch):
    """On the fixture's clock, which jumps ahead when a download sleeps."""
    times = []
    server = serve(lambda request: times.append(hosts.time.monotonic()) or OK)
    for number in range(12):
        fetch(type="fred", id=f"S{number}", csv_url=server.url)
    assert times[-1] - times[0] > 11 * 0.5


def test_a_host_that_asks_for_a_wait_gets_it_from_every_source(serve, fetch):
    times, replies = [], iter([(429, {"Retry-After": 100}, ""), OK])
    server = serve(lambda _: times.append(hosts.time.monotonic()) or next(replies))
    with pytest.raises(FailedError, match="429"):
        fetch(type="http", url=f"{server.url}/a", retries=0)
    fetch(type="http", url=f"{server.url}/b")
    assert times[1] - times[0] >= 100
