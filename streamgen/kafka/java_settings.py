"""Turns the settings of Java's Kafka client into librdkafka's. Those that are librdkafka's already pass."""

import re
import textwrap
from collections.abc import Mapping

from streamgen.core.errors import UsageError

# librdkafka's own synonyms are here too, so that a setting overrides another under either name.
_RENAMED = {
    "max.request.size": "message.max.bytes",
    "send.buffer.bytes": "socket.send.buffer.bytes",
    "receive.buffer.bytes": "socket.receive.buffer.bytes",
    "ssl.truststore.certificates": "ssl.ca.pem",
    "ssl.keystore.certificate.chain": "ssl.certificate.pem",
    "ssl.keystore.key": "ssl.key.pem",
    "metadata.broker.list": "bootstrap.servers",
    "queue.buffering.max.ms": "linger.ms",
    "message.timeout.ms": "delivery.timeout.ms",
    "request.required.acks": "acks",
    "message.send.max.retries": "retries",
    "max.in.flight": "max.in.flight.requests.per.connection",
    "compression.codec": "compression.type",
    "sasl.mechanisms": "sasl.mechanism",
}
# These tune the JVM's client, or name classes whose work streamgen does itself.
_NOT_NEEDED = re.compile(
    r"(key|value)\.(de)?serializer|max\.block\.ms|max\.poll\.records|default\.api\.timeout\.ms"
    r"|metadata\.max\.idle\.ms|metrics?\..*|config\.providers.*|socket\.connection\.setup\.timeout\.max\.ms"
    r"|ssl\.(protocol|enabled\.protocols|provider|\w+manager\.algorithm)"
    r"|ssl\.truststore\.(password|type)|ssl\.keystore\.type|specific\.avro\.reader|application\.id"
)
_REPLACEMENTS = {
    "partitioner.class": "remove it: keys are placed as Java's default partitioner places them",
    "interceptor.classes": "remove it",
    "sasl.login.callback.handler.class": "use sasl.oauthbearer.method=oidc",
    "sasl.client.callback.handler.class": "use sasl.mechanism PLAIN, SCRAM-SHA-512 or OAUTHBEARER",
}
_OTHER_LOGINS = {
    "OAuthBearer": "sasl.oauthbearer.method=oidc, with sasl.oauthbearer.client.id and .client.secret",
    "Krb5": "sasl.kerberos.principal and sasl.kerberos.keytab",
}
_JAAS_OPTION = re.compile(r"""(\w+)\s*=\s*(?:(["'])((?:\\.|(?!\2)[^\\])*)\2|([^\s;"'“”‘’]+))""")
_PEM = re.compile(r"(-----BEGIN [A-Z0-9 ]+-----)([A-Za-z0-9+/=\s]*)(-----END [A-Z0-9 ]+-----)")
_JKS_MAGIC = b"\xfe\xed\xfe\xed"


def translate(settings: Mapping[str, str], where: str) -> dict[str, str]:
    """Values may still hold ${NAME}, so that a secret's own quotes are never taken for JAAS syntax."""
    native: dict[str, str] = {}
    for key, value in settings.items():
        if key in _REPLACEMENTS:
            raise UsageError(f"{where}: {key} names a Java class; {_REPLACEMENTS[key]}")
        if key == "sasl.jaas.config":
            native = _login(value, where) | native
        elif not _NOT_NEEDED.fullmatch(key):
            native[_RENAMED.get(key, key)] = value
    return native


def convert_values(settings: Mapping[str, str], where: str) -> dict[str, str]:
    """The part of the translation that needs the values as they finally are."""
    native: dict[str, str] = {}
    for key, value in settings.items():
        if key == "buffer.memory":
            if not (value.isascii() and value.isdigit()):
                raise UsageError(f"{where}: buffer.memory must be a number of bytes")
            native["queue.buffering.max.kbytes"] = str(max(int(value) // 1024, 1))
        elif key in ("ssl.truststore.location", "ssl.keystore.location"):
            native |= _store(key, value, where)
        elif key == "ssl.endpoint.identification.algorithm":
            native[key] = value or "none"
        elif key.endswith(".pem"):
            native[key] = _PEM.sub(_rewrapped, value)
        elif not (key.endswith(".buffer.bytes") and value == "-1"):  # Java's word for the system's default
            native[key] = value
    return native


def _login(line: str, where: str) -> dict[str, str]:
    module = re.search(r"(Plain|Scram|OAuthBearer|Krb5)LoginModule", line)
    if not module or module[1] in _OTHER_LOGINS:
        instead = _OTHER_LOGINS[module[1]] if module else "sasl.username and sasl.password"
        raise UsageError(f"{where}: sasl.jaas.config is understood only for PLAIN and SCRAM; use {instead}")
    given = {
        name: re.sub(r"\\(.)", r"\1", quoted) or bare for name, _, quoted, bare in _JAAS_OPTION.findall(line)
    }
    if not (given.get("username") and given.get("password")):
        raise UsageError(
            f'{where}: sasl.jaas.config needs username="..." and password="..." in straight quotes; '
            "or use sasl.username and sasl.password"
        )
    login = {"sasl.username": given["username"], "sasl.password": given["password"]}
    return login | ({"sasl.mechanism": "PLAIN"} if module[1] == "Plain" else {})


def _store(key: str, path: str, where: str) -> dict[str, str]:
    try:
        with open(path, "rb") as file:
            head = file.read(1 << 16)
    except OSError as error:
        raise UsageError(f"{where}: {key} {path}: {error.strerror}") from None
    is_pem = b"-----BEGIN" in head
    if key == "ssl.truststore.location":
        if is_pem:
            return {"ssl.ca.location": path}
        raise UsageError(
            f"{where}: {key} is a Java store; use ssl.ca.location=ca.pem, "
            f"made by: keytool -list -rfc -keystore {path} > ca.pem"
        )
    if head.startswith(_JKS_MAGIC):
        raise UsageError(
            f"{where}: {key} is a JKS store; use {key}=client.p12, made by: keytool -importkeystore "
            f"-srckeystore {path} -destkeystore client.p12 -deststoretype PKCS12"
        )
    return {"ssl.certificate.location": path, "ssl.key.location": path} if is_pem else {key: path}


def _rewrapped(block: re.Match[str]) -> str:
    """Continued lines lose their breaks, which Java does not mind and OpenSSL does."""
    return "\n".join([block[1], *textwrap.wrap("".join(block[2].split()), 64), block[3], ""])
