"""Questions to a cluster. Each is answered or fails within seconds, and says what stood in the way."""

import re
import time
from collections.abc import Mapping
from concurrent.futures import Future
from typing import Any

from confluent_kafka import IsolationLevel, KafkaError, KafkaException, TopicCollection, TopicPartition
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic, OffsetSpec, TopicDescription

from streamgen.core.errors import RunError, StreamgenError, UsageError
from streamgen.kafka.settings import ClientConfig

_TIMEOUT_SECONDS = 8
_CREATION_SECONDS = 60
_POLL_SECONDS = 0.005
_DENIED = (KafkaError.TOPIC_AUTHORIZATION_FAILED, KafkaError.CLUSTER_AUTHORIZATION_FAILED)
# A broker is named as leader a moment before it acts as one: after a topic is made, or after a restart.
_LEADER_MOVING = (
    KafkaError.NOT_LEADER_FOR_PARTITION,
    KafkaError.LEADER_NOT_AVAILABLE,
    KafkaError.UNKNOWN_TOPIC_OR_PART,
    KafkaError.FENCED_LEADER_EPOCH,
    KafkaError.UNKNOWN_LEADER_EPOCH,
    KafkaError.OFFSET_NOT_AVAILABLE,
)


class Cluster:
    def __init__(self, config: ClientConfig) -> None:
        self._config = config
        self._errors: list[KafkaError] = []
        self._admin = config.make(AdminClient, {"error_cb": self._errors.append})
        asked = config.settings.get("socket.connection.setup.timeout.ms")
        self._timeout = float(asked) / 1000 if asked else _TIMEOUT_SECONDS

    def describe(self, topic: str) -> TopicDescription | None:
        """None if there is no such topic."""
        try:
            return self._answer(self._admin.describe_topics(TopicCollection([topic])))
        except KafkaException as error:
            if error.args[0].code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
                return None
            raise self._refusal(f"describe the topic {topic}", error) from None

    def create(self, topic: str, partitions: int | None, settings: Mapping[str, str]) -> TopicDescription:
        """Others may be creating the same topic at this moment."""
        wanted = NewTopic(topic, partitions or -1, -1, config=dict(settings))
        try:
            self._answer(self._admin.create_topics([wanted]), _CREATION_SECONDS if partitions else 0)
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                raise self._refusal(f"create the topic {topic}", error) from None
        deadline = time.monotonic() + _CREATION_SECONDS
        while not ((found := self.describe(topic)) and all(each.leader for each in found.partitions)):
            if time.monotonic() > deadline:
                raise RunError(f"the topic {topic} was created but has no leader; check the brokers")
            time.sleep(0.05)
        return found

    def settings(self, topic: str) -> dict[str, str] | None:
        """None if we may not see them."""
        try:
            found = self._answer(self._admin.describe_configs([ConfigResource("topic", topic)]))
        except KafkaException:
            return None
        return {name: entry.value for name, entry in found.items()}

    def end_offset(self, topic: str, partition: int = 0) -> int:
        """Open transactions are included."""
        asked = {TopicPartition(topic, partition): OffsetSpec.latest()}
        deadline = time.monotonic() + self._timeout
        while True:
            try:
                found = self._admin.list_offsets(asked, isolation_level=IsolationLevel.READ_UNCOMMITTED)
                return self._answer(found).offset
            except KafkaException as error:
                if error.args[0].code() not in _LEADER_MOVING or time.monotonic() > deadline:
                    raise self._refusal(f"read the topic {topic}", error) from None
            time.sleep(0.05)

    def _answer(self, futures: Mapping[Any, Future[Any]], seconds: float = 0) -> Any:
        (future,) = futures.values()
        deadline = time.monotonic() + max(seconds, self._timeout)
        while not future.done():
            self._admin.poll(_POLL_SECONDS)
            for error in self._errors:
                if refusal := security_failure(error, self._config):
                    raise refusal
            if time.monotonic() > deadline:
                raise self._unreachable()
        self._errors.clear()
        return future.result()

    def _unreachable(self) -> RunError:
        causes = [error.str() for error in self._errors if error.code() != KafkaError._ALL_BROKERS_DOWN]
        cause = causes[-1] if causes else "no answer"
        # librdkafka calls a broker HOST:PORT/ID only if the cluster advertised that address.
        advertised = re.match(r"(?:\w+://)?(\S+)/[0-9]+: ", cause)
        if advertised and advertised[1] not in self._config.brokers:
            way_out = f"It sends clients on to {advertised[1]}; correct its advertised.listeners"
        else:
            way_out = "Check the address, that the broker is running, and security.protocol"
        return RunError(
            f"cannot reach Kafka at {self._config.brokers} in {self._timeout:g} s: "
            f"{plain_cause(cause, self._config)}.\n{way_out}"
        )

    def _refusal(self, action: str, failure: KafkaException) -> StreamgenError:
        error = failure.args[0]
        if error.code() == KafkaError._TIMED_OUT:
            return self._unreachable()
        reason = f"Kafka would not {action}: {plain_cause(error.str(), self._config)}"
        if error.code() in _DENIED:
            return UsageError(f"{reason}. Ask for that right, or use a topic that you may write to")
        return RunError(reason)


def security_failure(error: KafkaError, config: ClientConfig) -> UsageError | None:
    """The error for a failure that trying again would not cure."""
    cause = plain_cause(error.str(), config)
    if error.code() == KafkaError._AUTHENTICATION:
        if re.search("invalid credentials|invalid username or password", error.str(), re.IGNORECASE):
            return UsageError(
                f"Kafka at {config.brokers}: authentication failed, wrong user name or password. "
                f"Check them, and sasl.mechanism, in {config.source}"
            )
        return UsageError(
            f"Kafka at {config.brokers}: authentication failed: {cause}. "
            "Check security.protocol, sasl.mechanism, the user and the password"
        )
    if error.code() == KafkaError._SSL and re.search("certificate", cause):
        return UsageError(
            f"Kafka at {config.brokers}: {cause}.\n"
            "Check the host's name, ssl.ca.location, and any client certificate"
        )
    return None


def plain_cause(text: str, config: ClientConfig) -> str:
    """librdkafka's words, without the names of its threads and states."""
    return config.redacted(
        re.sub(r"^(Local|Broker): |^\S+/(bootstrap|[0-9]+): | \(after [0-9]+ms.*", "", text)
    ).rstrip(".")
