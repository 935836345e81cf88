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
_FOR_THE_JVM = (
    r"(key|value)\.(de)?serializer|max\.block\.ms|default\.api\.timeout\.ms|application\.id|security\.providers"
    r"|metadata\.(max\.idle\.ms|cluster\.check\.enable)|metrics?\..*|config\.providers.*|auto\.include\.jmx\.reporter"
    r"|socket\.connection\.setup\.timeout\.max\.ms|compression\.(gzip|lz4|zstd)\.level|transaction\.two\.phase\..*"
    r"|partitioner\.(adaptive\.partitioning\.enable|availability\.timeout\.ms|rack\.aware)"
    r"|ssl\.(protocol|enabled\.protocols|provider|\w+manager\.algorithm|secure\.random\.implementation)"
    r"|bootstrap\.resolve\.timeout\.ms|buffer\.memory\.allocation\.strategy|sasl\.oauthbearer\.allow\..*"
    r"|ssl\.truststore\.(password|type)|ssl\.keystore\.type|sasl\.kerberos\.ticket\..*"
    r"|sasl\.login\.(refresh|retry|connect|read)\..*"
    r"|sasl\.oauthbearer\.(jwks\..*|jwt\..*\.class|expected\..*|clock\.skew\.seconds|scope\.claim\.name|header\.urlencode)"
    r"|(specific\.)?avro\..*|schema\.reflection|max\.schemas\.per\.subject|latest\.cache\..*"
    r"|(latest|id)\.compatibility\.strict"
)
# streamgen joins no group, and chooses for itself where and how it reads.
_FOR_CONSUMERS = (
    r"group\.(instance\.id|protocol|remote\.assignor)|partition\.assignment\.strategy|max\.poll\..*"
    r"|session\.timeout\.ms|heartbeat\.interval\.ms|auto\.offset\.reset|isolation\.level|fetch\.max\.wait\.ms"
    r"|enable\.(auto\.commit|auto\.offset\.store|partition\.eof)|auto\.commit\..*|exclude\.internal\.topics"
    r"|(share|internal)\..*"
)
_NOT_NEEDED = re.compile(f"{_FOR_THE_JVM}|{_FOR_CONSUMERS}")
KERBEROS_ADVICE = (
    "a confluent-kafka with Kerberos, which its wheels lack: install librdkafka with GSSAPI, "
    "then pip install --force-reinstall --no-binary confluent-kafka confluent-kafka"
)
_REPLACEMENTS = {
    "partitioner.class": "remove it: keys are placed as Java's default partitioner places them",
    "interceptor.classes": "remove it",
    "sasl.login.callback.handler.class": "use sasl.oauthbearer.method=oidc",
    "sasl.login.class": "use sasl.mechanism PLAIN, SCRAM-SHA-512 or OAUTHBEARER",
    "ssl.engine.factory.class": "remove it, and give the certificates as PEM files",
    "context.name.strategy": "put the context in the URL of --schema-registry",
    "sasl.client.callback.handler.class": "use sasl.mechanism PLAIN, SCRAM-SHA-512 or OAUTHBEARER",
}
_OTHER_LOGINS = {
    "OAuthBearer": "sasl.oauthbearer.method=oidc, with sasl.oauthbearer.client.id and .client.secret",
    "Krb5": f"sasl.kerberos.principal and sasl.kerberos.keytab, and {KERBEROS_ADVICE}",
}
_JAAS_OPTION = re.compile(r"""(\w+)\s*=\s*(?:(["'])((?:\\.|(?!\2)[^\\])*)\2|([^\s;"'“”‘’]+))""")
_PEM = re.compile(r"(-----BEGIN [A-Z0-9 ]+-----)([A-Za-z0-9+/=\s]*)(-----END [A-Z0-9 ]+-----)")
_JKS_MAGIC = b"\xfe\xed\xfe\xed"


def translate(settings: Mapping[str, str], where: str) -> dict[str, str]:
    """Values may still hold ${NAME}, so that a secret's own quotes are never taken for JAAS syntax."""
    native: dict[str, str] = {}
    for key, value in settings.items():
        if key in _REPLACEMENTS:
            if value:
                raise UsageError(f"{where}: {key} names a Java class; {_REPLACEMENTS[key]}")
        elif key == "partitioner.ignore.keys":
            native |= {"partitioner": "random"} if value.lower() == "true" else {}
        elif key == "sasl.jaas.config":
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
