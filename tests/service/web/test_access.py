import pytest
from fastapi.testclient import TestClient
from pydantic import SecretStr

from service.errors import RefusedError
from service.web.access import PASSWORD_VARIABLE, Access, access_for
from service.web.app import create_app

PASSWORD = "pässword: 1"
PATHS = (
    "/",
    "/series/copper",
    "/jobs",
    "/api/prices",
    "/api/openapi.json",
    "/static/charts.js",
    "/metrics",
)


@pytest.fixture(scope="module")
def guarded(filled):
    return TestClient(
        create_app(filled, Access(SecretStr(PASSWORD))),
        base_url="http://forecasts.example",
    )


@pytest.mark.parametrize(
    "host", ["localhost", "LOCALHOST:8000", "127.0.0.1:8000", "127.0.1.1", "[::1]:8000"]
)
def test_without_a_password_loopback_names_are_answered(client, host):
    assert client.get("/api/series", headers={"host": host}).status_code == 200


@pytest.mark.parametrize(
    "host",
    [
        "other.example",
        "localhost.other.example",
        "127.0.0.1.example:80",
        "a@localhost",
        "",
    ],
)
def test_without_a_password_any_other_name_is_refused(client, host):
    response = client.get("/api/series", headers={"host": host})
    assert response.status_code == 400
    assert PASSWORD_VARIABLE in response.text


@pytest.mark.parametrize("path", PATHS)
def test_with_a_password_everything_asks_for_it(guarded, path):
    response = guarded.get(path, headers={"host": "localhost"})
    assert response.status_code == 401
    assert response.headers["www-authenticate"].startswith("Basic")


def test_the_health_check_needs_no_password(guarded):
    assert guarded.get("/healthz").status_code == 200


def test_the_password_works_with_any_user_name(guarded):
    assert guarded.get("/jobs", auth=("anyone", PASSWORD)).status_code == 200
    assert guarded.get("/jobs", auth=(PASSWORD, "wrong")).status_code == 401


def test_the_password_works_as_a_bearer_token(filled):
    client = TestClient(create_app(filled, Access(SecretStr("t0ken"))))
    assert (
        client.get("/jobs", headers={"authorization": "Bearer t0ken"}).status_code
        == 200
    )
    for wrong in (
        "Bearer",
        "Bearer t0ke",
        "t0ken",
        "Basic t0ken",
        "Basic a",
        "Digest t0ken",
    ):
        assert client.get("/jobs", headers={"authorization": wrong}).status_code == 401


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "forecasts.example"])
def test_an_address_that_others_can_reach_needs_a_password(monkeypatch, host):
    monkeypatch.setenv(PASSWORD_VARIABLE, "")
    with pytest.raises(RefusedError, match=PASSWORD_VARIABLE):
        access_for(host)
    assert access_for("::1") == Access()
    monkeypatch.setenv(PASSWORD_VARIABLE, PASSWORD)
    assert access_for(host).password.get_secret_value() == PASSWORD
    assert PASSWORD not in repr(access_for(host))
