"""A client's settings: those of --kafka-config, then -X, then the URL's brokers."""

import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from confluent_kafka import KafkaException

from streamgen.core.errors import UsageError
from streamgen.core.files import read_text
from streamgen.kafka.address import Address
from streamgen.kafka.java_settings import KERBEROS_ADVICE, convert_values, translate
from streamgen.kafka.options import KafkaClientOptions
from streamgen.kafka.properties import from_environment, parse_properties

Client = TypeVar("Client")

_DEFAULTS = {"client.id": "streamgen", "socket.nagle.disable": "true", "allow.auto.create.topics": "false"}
_REGISTRY_PREFIX = "schema.registry."
_FOR_REGISTRY = re.compile(
    r"(schema\.registry|basic\.auth|bearer\.auth)\..*|(auto\.register|normalize)\.schemas"
    r"|use\.(latest\.version|schema\.id)|(key|value)\.subject\.name\.strategy"
)
_OURS = re.compile(r".*_cb|on_\w+|logger|delivery\.report\.only\.error|default\.topic\.config")
_SECRET = re.compile(r"password|secret|token$|user\.info|key\.pem|oauthbearer\.config")

# librdkafka would print each retry of a failure that we report once.
_UNHEARD = logging.Logger("librdkafka", logging.CRITICAL + 1)


@dataclass(frozen=True)
class ClientConfig:
    settings: Mapping[str, str] = field(repr=False)
    registry: Mapping[str, str] = field(repr=False)  # without the prefix schema.registry.
    source: str  # the options that the settings came from

    @property
    def brokers(self) -> str:
        return self.settings["bootstrap.servers"]

    def make(self, kind: Callable[[dict[str, Any]], Client], overrides: Mapping[str, Any]) -> Client:
        """A Producer, Consumer or AdminClient."""
        quiet = {} if "debug" in self.settings else {"log_level": 0, "logger": _UNHEARD}
        try:
            return kind({**quiet, **self.settings, **overrides})
        except KafkaException as error:
            reason = self.redacted(error.args[0].str())
            if "No provider for SASL mechanism GSSAPI" in reason:
                reason = f"set sasl.mechanism to PLAIN, SCRAM-SHA-512 or OAUTHBEARER; GSSAPI takes {KERBEROS_ADVICE}"
            unknown = reason.startswith("No such")
            way_out = ". Correct it or remove it: librdkafka has no such setting" if unknown else ""
            raise UsageError(f"{self.source}: {reason}{way_out}") from None

    def redacted(self, text: str) -> str:
        """Another program's words on one line, without any secret that it may have repeated."""
        for key, value in (*self.settings.items(), *self.registry.items()):
            secret = value.partition(":")[2] if key.endswith("user.info") else value
            if secret and _SECRET.search(key):
                text = re.sub(rf"(?<![A-Za-z]){re.escape(secret)}(?![A-Za-z])", "***", text)
        return " ".join(text.split())


def client_config(address: Address, options: KafkaClientOptions) -> ClientConfig:
    layers: dict[str, Mapping[str, str]] = {}
    if path := options.kafka_config:
        where = f"--kafka-config {path}"
        layers[where] = parse_properties(read_text(path, "--kafka-config"), where)
    if options.kafka_settings:
        pairs = (line.split("=", 1) for line in options.kafka_settings)
        layers["-X"] = {key.strip(): value.strip() for key, value in pairs}
    source = " or ".join(layers) or "--to"
    given: dict[str, str] = {}
    for where, layer in layers.items():
        given |= translate(layer, where)
    if address.brokers:
        given["bootstrap.servers"] = address.brokers
    settings, registry = dict(_DEFAULTS), {}
    for key, value in given.items():
        value = from_environment(value, f"{source}: {key}")
        if _OURS.fullmatch(key):
            raise UsageError(f"{source}: streamgen sets {key} itself; remove it")
        if re.search("[\0\ud800-\udfff]", value):
            raise UsageError(f"{source}: the value of {key} is not valid text")
        if _FOR_REGISTRY.fullmatch(key):
            registry[key.removeprefix(_REGISTRY_PREFIX)] = value
        else:
            settings[key] = value
    settings = convert_values(settings, source)
    _check(settings, source)
    return ClientConfig(settings, registry, source)


def _check(settings: Mapping[str, str], source: str) -> None:
    if not settings.get("bootstrap.servers"):
        raise UsageError("no Kafka broker is named; write kafka://HOST:PORT/TOPIC, or set bootstrap.servers")
    for key, value in settings.items():  # librdkafka would read 60s as 60 ms
        if key.endswith(".ms") and not re.fullmatch(r"-?[0-9]{1,10}(\.[0-9]+)?", value):
            raise UsageError(f"{source}: {key} must be a number of milliseconds")
    if "sasl.username" in settings:
        if not settings.get("security.protocol", "").upper().startswith("SASL"):
            raise UsageError(
                f"{source}: a user is given but would not be used; add security.protocol=SASL_SSL"
            )
        if "sasl.mechanism" not in settings:
            raise UsageError(f"{source}: add sasl.mechanism=SCRAM-SHA-512, SCRAM-SHA-256 or PLAIN")
