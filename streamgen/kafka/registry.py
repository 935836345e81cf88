"""Schema ids from a registry, through confluent-kafka's client."""

import json
import struct
from typing import Any

from streamgen.core.errors import RunError, StreamgenError, UsageError, require
from streamgen.kafka.java_settings import convert_values, translate
from streamgen.kafka.settings import ClientConfig

_TIMEOUT_SECONDS = 8
_LONGEST_REASON = 160


class Registry:
    def __init__(self, url: str, config: ClientConfig) -> None:
        self._where, self._config = f"--schema-registry {url}", config
        self._library = require("confluent_kafka.schema_registry", "registry", "--schema-registry")
        settings = convert_values(translate(config.registry, config.source), config.source)
        self._registers = settings.pop("auto.register.schemas", "true").lower() != "false"
        if settings.pop("basic.auth.credentials.source", "") == "SASL_INHERIT":
            user, password = (config.settings.get(f"sasl.{key}") for key in ("username", "password"))
            settings["basic.auth.user.info"] = f"{user}:{password}"
        ours = {"url": url, "timeout": _TIMEOUT_SECONDS, "max.retries": 0}
        try:
            self._client = self._library.SchemaRegistryClient(settings | ours)
        except (ValueError, TypeError, OSError) as error:
            reason = config.redacted(str(error))
            raise UsageError(f"{self._where}: {reason}. Check its settings in {config.source}") from None

    def framing(self, subject: str, schema: Any) -> bytes:
        """What precedes each Avro body: a zero, and the schema's id."""
        wrapped = self._library.Schema(json.dumps(schema), "AVRO")
        try:
            if self._registers:
                return struct.pack(">BI", 0, self._client.register_schema(subject, wrapped))
            return struct.pack(">BI", 0, self._client.lookup_schema(subject, wrapped).schema_id)
        except self._library.SchemaRegistryError as error:
            raise self._refusal(subject, error.http_status_code, str(error.error_message)) from None
        except Exception as error:  # the client lets through whatever its HTTP and JSON libraries raise
            raise RunError(
                f"{self._where}: no registry answers: {self._config.redacted(str(error))}. "
                "Check the URL and, for https, schema.registry.ssl.ca.location"
            ) from None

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
        return RunError(f"{self._where}: cannot register {subject} ({reason}). Check the URL and its path")


def key_schema(key: str) -> Any:
    """A plain long has one id in a registry, so topics keyed by src and by dst are partitioned alike."""
    if key != "pair":
        return "long"
    fields = [{"name": name, "type": "long"} for name in ("src", "dst")]
    return {"type": "record", "name": "EdgeKey", "namespace": "streamgen", "fields": fields}
