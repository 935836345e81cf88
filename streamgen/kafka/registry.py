"""Schema ids from a registry, through confluent-kafka's client."""

import json
import re
import struct
from typing import Any

from streamgen.core.errors import RunError, StreamgenError, UnreachableError, UsageError, require
from streamgen.kafka.java_settings import convert_values, translate
from streamgen.kafka.settings import ClientConfig

# The client retries a refused connection, a timeout and the statuses in _BUSY: here for up to 8 s in all.
_DEFAULTS = {"timeout": 8, "max.retries": 5, "retries.wait.ms": 250}
_NUMBERS = (*_DEFAULTS, "retries.max.wait.ms", "cache.capacity", "cache.latest.ttl.sec", "use.schema.id")
_BUSY = (408, 429, 500, 502, 503, 504)
_SUBJECTS = {
    "TopicNameStrategy": "{topic}-{part}",
    "RecordNameStrategy": "{record}",
    "TopicRecordNameStrategy": "{topic}-{record}",
}
_LONGEST_REASON = 160


class Registry:
    """Besides the client's settings, it takes those of Confluent's Java serializer."""

    def __init__(self, url: str, config: ClientConfig) -> None:
        self._where, self._config = f"--schema-registry {url}", config
        self._library = require("confluent_kafka.schema_registry", "registry", "--schema-registry")
        settings: dict[str, Any] = convert_values(translate(config.registry, config.source), config.source)
        for key in settings.keys() & _NUMBERS:
            if not re.fullmatch(r"-1|[0-9]{1,9}(\.[0-9]+)?", settings[key]):
                raise UsageError(f"{config.source}: the registry's {key} must be a number")
            settings[key] = float(settings[key])
        self._registers = settings.pop("auto.register.schemas", "true").lower() != "false"
        self._normalizes = settings.pop("normalize.schemas", "").lower() == "true"
        self._wants_latest = settings.pop("use.latest.version", "").lower() == "true"
        self._wanted_id = int(settings.pop("use.schema.id", -1))
        self._subjects = {}
        for part in ("key", "value"):
            key = f"{part}.subject.name.strategy"
            if (strategy := settings.pop(key, "TopicNameStrategy").rpartition(".")[2]) not in _SUBJECTS:
                raise UsageError(f"{config.source}: {key} must be one of {', '.join(_SUBJECTS)}")
            self._subjects[part] = _SUBJECTS[strategy]
        if settings.pop("basic.auth.credentials.source", "") == "SASL_INHERIT":
            user, password = (config.settings.get(f"sasl.{key}") for key in ("username", "password"))
            settings["basic.auth.user.info"] = f"{user}:{password}"
        try:
            self._client = self._library.SchemaRegistryClient(_DEFAULTS | settings | {"url": url})
        except (ValueError, TypeError, OSError) as error:
            reason = config.redacted(str(error))
            raise UsageError(f"{self._where}: {reason}. Check its settings in {config.source}") from None

    def framing(self, topic: str, part: str, schema: Any) -> bytes:
        """What precedes the Avro body of each "key" or "value": a zero, and the schema's id."""
        record = schema if isinstance(schema, str) else f"{schema['namespace']}.{schema['name']}"
        subject = self._subjects[part].format(topic=topic, part=part, record=record)
        try:
            return struct.pack(">BI", 0, self._schema_id(subject, part, schema))
        except UsageError:
            raise
        except self._library.SchemaRegistryError as error:
            raise self._refusal(subject, error.http_status_code, str(error.error_message)) from None
        except Exception as error:  # the client lets through whatever its HTTP and JSON libraries raise
            may_pass = "CERTIFICATE" not in str(error).upper()
            raise (UnreachableError if may_pass else RunError)(
                f"{self._where}: no registry answers: {self._config.redacted(str(error))}. "
                "Check the URL and, for https, schema.registry.ssl.ca.location"
            ) from None

    def _schema_id(self, subject: str, part: str, schema: Any) -> int:
        wrapped = self._library.Schema(json.dumps(schema), "AVRO")
        if self._registers:
            return self._client.register_schema(subject, wrapped, self._normalizes)
        ours = self._client.lookup_schema(subject, wrapped, self._normalizes).schema_id
        # Java would frame the record with another schema's id, and readers would then misread it.
        if part == "value" and self._wanted_id >= 0:
            setting, asked = "use.schema.id", self._wanted_id
        elif self._wants_latest:
            setting, asked = "use.latest.version", self._client.get_latest_version(subject).schema_id
        else:
            return ours
        if asked != ours:
            raise UsageError(
                f"{self._where}: {setting} asks for schema {asked}, but these records have schema {ours} "
                f"of {subject}. Remove that setting"
            )
        return ours

    def _refusal(self, subject: str, status: int, message: str) -> StreamgenError:
        reason = f"HTTP {status}: {self._config.redacted(message)[:_LONGEST_REASON]}"
        if status == 409:
            return UsageError(
                f"{self._where}: the record's schema is incompatible with the subject {subject} ({reason}).\n"
                "Use another topic, or the options that it was first written with"
            )
        if status in (401, 403):
            return UsageError(
                f"{self._where}: wrong user name or password, or no right to {subject} (HTTP {status}). "
                "Check basic.auth.user.info"
            )
        if status == 404 and not self._registers:
            return UsageError(
                f"{self._where}: {subject} lacks this schema, and auto.register.schemas is false. "
                "Register what `streamgen schema` prints"
            )
        if status in _BUSY:
            return UnreachableError(
                f"{self._where}: the registry is busy or not ready ({reason}). "
                "Check it, or raise schema.registry.max.retries"
            )
        return RunError(f"{self._where}: cannot register {subject} ({reason}). Check the URL and its path")


def key_schema(key: str) -> Any:
    """A plain long has one id in a registry, so topics keyed by src and by dst are partitioned alike."""
    if key != "pair":
        return "long"
    fields = [{"name": name, "type": "long"} for name in ("src", "dst")]
    return {"type": "record", "name": "EdgeKey", "namespace": "streamgen", "fields": fields}
