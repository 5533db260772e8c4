"""An address for alerts, and how a message gets there safely through Apprise."""

import hashlib
import logging
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from logging.handlers import BufferingHandler
from typing import TYPE_CHECKING, Any

from jobs.settings.config import Config
from service.errors import FailedError, RefusedError
from service.sources.network import certificates
from service.sources.network.credentials import Secrets

if TYPE_CHECKING:
    from apprise import NotifyBase

_SMTP_OVER_TLS = 465
"""The port on which a mail server speaks TLS from the first byte."""
_CAUSE = "Socket Exception: "
"""Apprise gives the cause of a failure only in a debug line that begins so."""


@dataclass(frozen=True)
class Target:
    """One of `alerts.urls`.

    Most such URLs contain a token, so messages use `label` and never the URL.
    """

    label: str
    url: str = field(repr=False)

    @property
    def key(self) -> str:
        return hashlib.sha256(self.url.encode()).hexdigest()[:8]

    def check(self) -> str | None:
        """Raises `RefusedError` if Apprise cannot use the URL. Sends nothing.

        Returns a warning, if there is cause for one.
        """
        try:
            with _captured_log():
                service = self._service(Secrets())
        except FailedError as error:
            raise RefusedError(str(error)) from None
        remedy = _how_to_encrypt(service) if service.password else None
        return remedy and f"{self.label} sends its password unencrypted. {remedy}"

    def send(self, title: str, body: str) -> None:
        import apprise

        secrets = Secrets()
        sender = apprise.Apprise()
        with _captured_log() as records:
            service = self._service(secrets)
            if len(body) > service.body_maxlen:
                service.overflow_mode = apprise.OverflowMode.SPLIT
            sender.add(service)
            with _trusting_our_certificates(service):
                is_sent = sender.notify(
                    body, f"wavecast: {title}", "warning", body_format="text"
                )
        if not is_sent:
            why = _reason(records, secrets)
            raise FailedError(f"{self.label} did not take the alert. {why}")

    def _service(self, secrets: Secrets) -> "NotifyBase":
        import apprise

        try:
            url = secrets.expand_address(self.url)
        except FailedError as error:
            raise FailedError(f"{self.label}: {error}") from None
        for part in re.split(r"[/:@?&=,#]", url.partition("://")[2]):
            secrets.keep(part)
        service = apprise.Apprise.instantiate(url)
        if service is None:
            raise FailedError(
                f"{self.label} is not an address that Apprise can use. "
                "Write it like jsons://host/path, mailtos://user:password@example.com "
                "or slack://TOKEN_A/TOKEN_B/TOKEN_C."
            )
        if _is_mail(service) and not re.search("[?&;]mode=[^&;]", url, re.IGNORECASE):
            _encrypt_login(service)
        return service


def targets(config: Config) -> list[Target]:
    urls = enumerate(config.alerts.urls, start=1)
    return [
        Target(f"alerts.urls[{position}]", url.get_secret_value())
        for position, url in urls
    ]


def _is_mail(service: "NotifyBase") -> bool:
    return hasattr(service, "smtp_host") and hasattr(service, "secure_mode")


def _how_to_encrypt(service: Any) -> str | None:
    """None if it is encrypted already."""
    if _is_mail(service):
        return "Leave out mode=insecure." if service.secure_mode == "insecure" else None
    scheme = service.secure_protocol
    # A service with only one scheme chooses the transport itself.
    if service.secure or not (scheme and service.protocol):
        return None
    return f"Use {scheme if isinstance(scheme, str) else scheme[0]}:// instead."


def _encrypt_login(mail: Any) -> None:
    """Apprise would send the password of a mailto:// address in the clear."""
    if mail.password and mail.secure_mode == "insecure":
        mail.secure, mail.secure_mode = True, "starttls"
    if mail.port == _SMTP_OVER_TLS:
        mail.secure, mail.secure_mode = True, "ssl"


@contextmanager
def _trusting_our_certificates(service: Any) -> Iterator[None]:
    """Apprise hands `verify_certificate` to requests, which also takes a file there.

    Left alone, requests would ignore the system's certificates and SSL_CERT_FILE. Mail
    does not go through requests, and trusts just those two.
    """
    with tempfile.NamedTemporaryFile("w", suffix=".pem") as file:
        if service.verify_certificate:
            print(certificates.trusted(), file=file, flush=True)
            service.verify_certificate = file.name
        yield


@contextmanager
def _captured_log() -> Iterator[list[logging.LogRecord]]:
    """Collects what Apprise says of a failure. It may quote a URL, so is not logged."""
    logger = logging.getLogger("apprise")
    logger.propagate = False
    logger.setLevel(logging.DEBUG)
    handler = BufferingHandler(capacity=1000)
    handler.addFilter(
        lambda record: record.levelno >= logging.WARNING or _CAUSE in str(record.msg)
    )
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)


def _reason(records: list[logging.LogRecord], secrets: Secrets) -> str:
    lines = [record.getMessage() for record in records]
    cause = next((line for line in lines if line.startswith(_CAUSE)), "")
    if "STARTTLS extension not supported" in cause:
        return (
            "The mail server offers no encryption, so nothing was sent. Use its port "
            "587 or 465, or add mode=insecure to the address's query."
        )
    untrusted = re.search(r"certificate verify failed: ([^(]*)", cause)
    if untrusted:
        why = untrusted[1].strip(" .")
        advice = (
            f" {certificates.remedy()}" if re.search("issuer|self.signed", why) else ""
        )
        return f"Its certificate is not trusted: {secrets.hide(why)}.{advice}"
    # Other causes may quote the address in forms that `secrets` does not know.
    if re.match(rf"{_CAUSE}\(53[45],", cause):
        return "The mail server refused the user or the password."
    if "ProxyError" in cause:
        return "The proxy could not be reached, or refused the connection."
    return secrets.hide(lines[0]) if lines else "It gave no reason."
