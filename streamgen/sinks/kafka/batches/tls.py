"""librdkafka's TLS settings as a context for Python's ssl module."""

import os
import ssl
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from streamgen.core.errors import UsageError, require
from streamgen.sinks.kafka.batches.settings import Settings

_TRUST = ("ssl.ca.location", "ssl.ca.pem")
_IDENTITY = ("ssl.certificate.location", "ssl.certificate.pem", "ssl.key.location", "ssl.key.pem")
_OTHERS = ("ssl.keystore.location", "ssl.keystore.password", "ssl.key.password", "ssl.cipher.suites")


def tls_context(settings: Settings, protocol: str) -> ssl.SSLContext | None:
    given = {key: settings.text(key) for key in (*_TRUST, *_IDENTITY, *_OTHERS)}
    verifies = settings.switch("enable.ssl.certificate.verification", True)
    checks_name = settings.choice("ssl.endpoint.identification.algorithm", "https", "none") == "https"
    if not protocol.endswith("SSL"):
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = verifies and checks_name
    context.verify_mode = ssl.CERT_REQUIRED if verifies else ssl.CERT_NONE
    with _blaming(settings, *_TRUST):
        _trust(context, given["ssl.ca.location"], given["ssl.ca.pem"])
    with _blaming(settings, *_IDENTITY, "ssl.keystore.location", "ssl.keystore.password", "ssl.key.password"):
        _identify(context, given)
    if given["ssl.cipher.suites"]:
        with _blaming(settings, "ssl.cipher.suites"):
            context.set_ciphers(given["ssl.cipher.suites"])
    return context


@contextmanager
def _blaming(settings: Settings, *keys: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        named = ", ".join(key for key in keys if key in settings)
        reason = getattr(error, "strerror", None) or error
        raise UsageError(f"{settings.source}: cannot set up TLS: {reason}. Check {named}") from None


def _trust(context: ssl.SSLContext, location: str, pem: str) -> None:
    if pem:
        context.load_verify_locations(cadata=pem.encode("ascii", "ignore").decode())
    if os.path.isdir(location):
        context.load_verify_locations(capath=location)
    elif location not in ("", "probe"):
        context.load_verify_locations(cafile=location)
    elif not pem:
        context.load_default_certs()


def _identify(context: ssl.SSLContext, given: dict[str, str]) -> None:
    def pem(part: str) -> bytes:
        path = given[f"ssl.{part}.location"]
        return Path(path).read_bytes().removeprefix(BOM_UTF8) if path else given[f"ssl.{part}.pem"].encode()

    if store := given["ssl.keystore.location"]:
        parts = _from_pkcs12(Path(store).read_bytes(), given["ssl.keystore.password"])
    else:
        parts = list(dict.fromkeys([pem("certificate"), pem("key")]))  # one file may hold both
    if any(parts):
        # The ssl module reads keys only from a file. This one is in memory, so no secret reaches a disk.
        with open(os.memfd_create("client.pem"), "wb", buffering=0) as file:
            file.write(b"\n".join(parts))
            context.load_cert_chain(f"/proc/self/fd/{file.fileno()}", password=given["ssl.key.password"])


def _from_pkcs12(store: bytes, password: str) -> list[bytes]:
    """The certificates and then the key, in PEM."""
    package, purpose = "cryptography.hazmat.primitives.serialization", "a PKCS12 ssl.keystore.location"
    forms, pkcs12 = require(package, "batches", purpose), require(f"{package}.pkcs12", "batches", purpose)
    key, certificate, chain = pkcs12.load_key_and_certificates(store, password.encode() or None)
    if key is None or certificate is None:
        raise ValueError("the key store does not hold a key with its certificate")
    certificates = [each.public_bytes(forms.Encoding.PEM) for each in (certificate, *chain)]
    return [
        *certificates,
        key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.PKCS8, forms.NoEncryption()),
    ]
