import pytest

from jobs.serving import addresses
from jobs.serving.addresses import Target
from service.errors import FailedError
from tests.stand_ins import Mail, Socks


def mail_to(server, scheme="mailto", login="me:${PASSWORD}@", query=""):
    url = f"{scheme}://{login}example.com:{server.port}?smtp=127.0.0.1{query}"
    return Target("alerts.urls[1]", f"{url}&from=me@example.com")


@pytest.fixture
def trusted(listen, company, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", company.authority)
    monkeypatch.setenv("PASSWORD", "hunter2")
    return company.tls


@pytest.mark.parametrize(
    ("scheme", "password"),
    [("mailto", "ab:cd123"), ("mailtos", "a/b#c?d@e+f&g"), ("mailto", "pa%41ss")],
)
def test_a_mail_password_arrives_whole_and_encrypted(
    listen, trusted, monkeypatch, scheme, password
):
    monkeypatch.setenv("PASSWORD", password)
    server = listen(Mail, starttls=trusted)
    assert mail_to(server, scheme).check() is None
    mail_to(server, scheme).send("title", "body")
    assert server.requests == [("me", password, True), "message"]


def test_the_port_for_mail_over_tls_is_spoken_to_in_tls(listen, trusted, monkeypatch):
    server = listen(Mail, trusted, starttls=None)
    monkeypatch.setattr(addresses, "_SMTP_OVER_TLS", server.port)
    mail_to(server).send("title", "body")
    assert server.requests == [("me", "hunter2", True), "message"]


def test_a_server_without_encryption_gets_a_password_only_if_that_is_asked_for(
    listen, trusted
):
    server = listen(Mail, starttls=None)
    with pytest.raises(FailedError, match=r"offers no encryption.* mode=insecure"):
        mail_to(server).send("title", "body")
    mail_to(server, login="").send("title", "body")
    assert server.requests == ["message"]
    insecure = mail_to(server, query="&mode=insecure")
    assert "unencrypted" in insecure.check()
    insecure.send("title", "body")
    assert server.requests[1:] == [("me", "hunter2", False), "message"]


def test_a_mail_failure_names_its_cause(listen, trusted, monkeypatch):
    server = listen(Mail, starttls=trusted)
    with pytest.raises(FailedError, match="refused the user or the password"):
        mail_to(server, login="me:wrong@").send("title", "body")
    monkeypatch.delenv("SSL_CERT_FILE")
    with pytest.raises(FailedError, match=r"not trusted.* SSL_CERT_FILE"):
        mail_to(server).send("title", "body")
    assert server.requests == [("me", "wrong", True)]


def test_any_other_address_that_would_expose_its_password_gets_a_warning():
    assert "Use jsons://" in Target("it", "json://me:hunter2@example.com").check()
    for url in ("jsons://me:hunter2@example.com", "json://example.com"):
        assert Target("it", url).check() is None


def test_a_webhook_is_reached_through_a_proxy_under_a_companys_certificate(
    serve, listen, company, monkeypatch
):
    hook, proxy = serve(lambda request: (200, {}, ""), company.tls), listen(Socks)
    monkeypatch.setenv("ALL_PROXY", f"socks5://{proxy.host}")
    monkeypatch.setenv("NO_PROXY", "localhost,fd00::/8,[::1]")
    monkeypatch.setenv("TOKEN", "ab+cd/ef==")
    target = Target("it", f"jsons://{hook.host}/hook?-token=${{TOKEN}}")
    with pytest.raises(FailedError, match="not trusted"):
        target.send("title", "body")
    monkeypatch.setenv("SSL_CERT_FILE", company.authority)
    target.send("title", "body")
    assert [request.query for request in hook.requests] == [{"token": ["ab+cd/ef=="]}]
    assert proxy.requests == [hook.port] * 2
