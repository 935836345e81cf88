"""What librdkafka's settings mean to this client. Any setting that is not read here is refused."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from streamgen.core.errors import UsageError

LARGEST = 2**31 - 1
_TRUE, _FALSE = ("true", "t", "1"), ("false", "f", "0")
# The default level of each codec, and its highest.
_LEVELS = {"none": (0, 12), "gzip": (6, 9), "snappy": (0, 12), "lz4": (0, 12), "zstd": (3, 12)}
# The sink places keys itself, and its admin client and its reader of progress are always librdkafka.
_NOT_THE_PRODUCERS = re.compile(
    r"partitioner|debug|socket\.connection\.setup\.timeout\.ms"
    r"|group\.id|client\.rack|check\.crcs|fetch\..*|max\.partition\.fetch\.bytes|queued\..*"
)
_OTHER_CLIENT = "or use --kafka-client confluent"


class Settings:
    """Hands out checked values, and remembers which were asked for."""

    def __init__(self, given: Mapping[str, str], source: str) -> None:
        self._given, self.source = given, source
        self._read = {key for key in given if _NOT_THE_PRODUCERS.fullmatch(key)}

    def __contains__(self, key: str) -> bool:
        return key in self._given

    def text(self, key: str, default: str = "") -> str:
        self._read.add(key)
        return self._given.get(key, default)

    def number(self, key: str, default: int, least: int, most: int = LARGEST) -> int:
        text = self.text(key, str(default))
        if not (re.fullmatch(r"-?[0-9]{1,10}(\.[0-9]+)?", text) and least <= float(text) <= most):
            raise UsageError(f"{self.source}: {key} must be a number from {least} to {most}")
        return int(float(text))

    def choice(self, key: str, *allowed: str) -> str:
        """The first is the default."""
        text = self.text(key, allowed[0])
        found = next((each for each in allowed if each.lower() == text.lower()), None)
        if found is None:
            raise UsageError(
                f"{self.source}: --kafka-client batches cannot honour {key}={text}; "
                f"give {' or '.join(allowed)}, {_OTHER_CLIENT}"
            )
        return found

    def switch(self, key: str, default: bool) -> bool:
        text = self.text(key, str(default)).lower()
        if text not in _TRUE + _FALSE:
            raise UsageError(f"{self.source}: {key} must be true or false")
        return text in _TRUE

    def refuse_unread(self) -> None:
        unread = sorted(self._given.keys() - self._read)
        if unread:
            raise UsageError(
                f"{self.source}: --kafka-client batches cannot honour {', '.join(unread)}; "
                f"remove {'them' if len(unread) > 1 else 'it'}, {_OTHER_CLIENT}"
            )


class Limits(NamedTuple):
    """How batches are filled and held."""

    batch_bytes: int
    batch_records: int
    message_bytes: int
    queue_bytes: int
    queue_records: int  # 0 for no limit
    linger: float  # seconds
    # Whether a batch lingers even when the stream has nothing more to send just now.
    always_lingers: bool
    timeout: float  # seconds, or 0 for no limit
    codec: str
    level: int


def read_limits(settings: Settings) -> Limits:
    message_bytes = settings.number("message.max.bytes", 1_000_000, 1)
    codec = settings.choice("compression.type", *_LEVELS)
    usual, highest = _LEVELS[codec]
    level = settings.number("compression.level", -1, -1, 12)
    return Limits(
        batch_bytes=min(settings.number("batch.size", 1_000_000, 1), message_bytes),
        batch_records=settings.number("batch.num.messages", LARGEST, 1),
        message_bytes=message_bytes,
        queue_bytes=settings.number("queue.buffering.max.kbytes", 32 << 10, 1) << 10,
        queue_records=settings.number("queue.buffering.max.messages", 0, 0),
        linger=settings.number("linger.ms", 20, 0, 900_000) / 1000,
        always_lingers="linger.ms" in settings,
        timeout=settings.number("delivery.timeout.ms", 0, 0) / 1000,
        codec=codec,
        level=usual if level < 0 else min(level, highest),
    )


def producer_arguments(settings: Settings) -> dict[str, Any]:
    """For AIOKafkaProducer, but for its TLS context."""
    _check_fixed(settings)
    acks = settings.choice("acks", "all", "-1", "0", "1")
    transactional_id = settings.text("transactional.id") or None
    idempotent = settings.switch("enable.idempotence", True)
    if transactional_id and not idempotent:
        raise UsageError(f"{settings.source}: --exactly-once needs enable.idempotence; remove that setting")
    if idempotent and acks in ("0", "1"):
        raise UsageError(f"{settings.source}: enable.idempotence and --exactly-once need acks=all")
    servers = re.findall(r"(?:\w+://)?([^\s,]+)", settings.text("bootstrap.servers"))
    protocol = settings.choice("security.protocol", "PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
    mechanism = settings.choice("sasl.mechanism", "PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
    user, password = settings.text("sasl.username"), settings.text("sasl.password")
    if protocol.startswith("SASL") and not (user and password):
        raise UsageError(f"{settings.source}: {protocol} needs sasl.username and sasl.password")
    return {
        "bootstrap_servers": servers,
        "client_id": settings.text("client.id"),
        "acks": -1 if acks == "all" else int(acks),
        "enable_idempotence": idempotent,
        "transactional_id": transactional_id,
        "transaction_timeout_ms": settings.number("transaction.timeout.ms", 60_000, 1000),
        # Short enough that a broker which hangs is given up for another within the delivery timeout.
        "request_timeout_ms": settings.number("request.timeout.ms", 15_000, 1, 900_000),
        "retry_backoff_ms": settings.number("retry.backoff.ms", 100, 1, 300_000),
        "metadata_max_age_ms": settings.number("metadata.max.age.ms", 300_000, 1),
        "connections_max_idle_ms": settings.number("connections.max.idle.ms", 540_000, 0) or None,
        "security_protocol": protocol,
        "sasl_mechanism": mechanism,
        "sasl_plain_username": user,
        "sasl_plain_password": password,
    }


def _check_fixed(settings: Settings) -> None:
    """Settings that are honoured only at the value that this client always has."""
    settings.choice("retries", str(LARGEST))
    settings.choice("socket.nagle.disable", "true")
    settings.choice("allow.auto.create.topics", "false")
    settings.choice("client.dns.lookup", "use_all_dns_ips")
    settings.number("max.in.flight.requests.per.connection", 1, 1)  # one is within any limit
