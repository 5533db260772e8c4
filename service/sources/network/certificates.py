"""The certificate authorities that we trust: the public ones and a company's own."""

import os
import re
import ssl
from functools import lru_cache
from pathlib import Path

import certifi

_VARIABLES = ("SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")
_CERTIFICATE = re.compile(
    r"-----BEGIN CERTIFICATE-----[A-Za-z0-9+/=\s]+-----END CERTIFICATE-----", re.ASCII
)


def trusted() -> str:
    """As PEM: certifi's authorities, the system's, and those that a variable names."""
    system = ssl.get_default_verify_paths()
    places = [certifi.where(), system.openssl_cafile, system.openssl_capath]
    for name in _VARIABLES:
        places += _named_by(name)
    found = (one for place in dict.fromkeys(places) for one in _certificates_at(place))
    return "\n".join(dict.fromkeys(found)) + "\n"


def tls_context() -> ssl.SSLContext:
    return _context_for(trusted())


def remedy() -> str:
    """What to do about a certificate that was not accepted."""
    for name in _VARIABLES:
        places = _named_by(name)
        if places and not any(map(_certificates_at, places)):
            return f"{name} names no readable certificate in PEM form. Correct it."
    return (
        "If your company signs it, add its authority to the system's certificates, "
        "or name that PEM file in SSL_CERT_FILE."
    )


@lru_cache(maxsize=1)
def _context_for(certificates: str) -> ssl.SSLContext:
    # Not `create_default_context`: from Python 3.13 on, it demands extensions that the
    # authorities of many company proxies lack. This checks the chain and the host name.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.load_verify_locations(cadata=certificates)
    return context


def _named_by(variable: str) -> list[str]:
    return [place for place in os.environ.get(variable, "").split(os.pathsep) if place]


def _certificates_at(place: str) -> list[str]:
    """Those in a file, or in a folder as `openssl rehash` leaves it."""
    path = Path(place)
    try:
        if path.is_dir():
            files = sorted(path.glob("*.[0-9]"))
            return [one for file in files for one in _certificates_at(str(file))]
        return _well_formed(path.read_text(errors="replace"))
    except OSError:
        return []


@lru_cache(maxsize=1024)
def _well_formed(text: str) -> list[str]:
    """One damaged certificate would make OpenSSL refuse all that come with it."""
    return [one for one in _CERTIFICATE.findall(text) if _loads(one)]


@lru_cache(maxsize=1024)
def _loads(certificate: str) -> bool:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(
            cadata=certificate
        )
    except ssl.SSLError:
        return False
    return True
