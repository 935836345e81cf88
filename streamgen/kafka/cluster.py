"""Questions to a cluster. Each is answered or fails within seconds, and says what stood in the way."""

import contextlib
import re
import threading
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import Future
from typing import Any

from confluent_kafka import IsolationLevel, KafkaError, KafkaException, TopicCollection, TopicPartition
from confluent_kafka.admin import (
    AdminClient,
    ConfigResource,
    ConfigSource,
    NewTopic,
    OffsetSpec,
    TopicDescription,
)

from streamgen.core.errors import RunError, StreamgenError, UnreachableError, UsageError
from streamgen.kafka.settings import ClientConfig

_TIMEOUT_SECONDS = 8
_PATIENT_SECONDS = 60
_FIRST_TRY_SECONDS = 2.0
_POLL_SECONDS = 0.005
_PAUSE_SECONDS = 0.05
_DENIED = (KafkaError.TOPIC_AUTHORIZATION_FAILED, KafkaError.CLUSTER_AUTHORIZATION_FAILED)
_NO_ANSWER = (KafkaError._TIMED_OUT, KafkaError._TIMED_OUT_QUEUE, KafkaError._TRANSPORT)
# These pass by themselves. For one, a broker is named as leader a moment before it acts as one.
_NOT_READY = (
    KafkaError.NOT_LEADER_FOR_PARTITION,
    KafkaError.LEADER_NOT_AVAILABLE,
    KafkaError.UNKNOWN_TOPIC_OR_PART,
    KafkaError._UNKNOWN_PARTITION,
    KafkaError._NOENT,  # no partition has a leader
    KafkaError.FENCED_LEADER_EPOCH,
    KafkaError.UNKNOWN_LEADER_EPOCH,
    KafkaError.OFFSET_NOT_AVAILABLE,
    KafkaError.REQUEST_TIMED_OUT,
    KafkaError.NOT_CONTROLLER,
    KafkaError.BROKER_NOT_AVAILABLE,
    KafkaError.THROTTLING_QUOTA_EXCEEDED,
)
# librdkafka reports a login that the network cut short, with the code of one that was refused.
_CUT_SHORT = re.compile(
    r"transport failure|disconnected|timed out|connection (reset|refused)|broken pipe"
    r"|could ?n[o']t (connect|resolve)|failed to connect",
    re.IGNORECASE,
)

Futures = Mapping[Any, Future[Any]]


class Cluster:
    def __init__(self, config: ClientConfig) -> None:
        self._config = config
        self._errors: list[KafkaError] = []
        self._admin = config.make(
            AdminClient, {"error_cb": self._errors.append, "allow.auto.create.topics": False}
        )
        asked = config.settings.get("socket.connection.setup.timeout.ms")
        self._timeout = float(asked) / 1000 if asked else _TIMEOUT_SECONDS
        self._patient_until: threading.Event | None = None
        self._closed = False

    def be_patient(self, until: threading.Event | None) -> None:
        """Once the cluster is known to exist, wait long enough for new leaders. None ends that."""
        self._patient_until = until

    def close(self) -> None:
        """Make a question that another thread is asking fail at once."""
        self._closed = True

    def broker_count(self) -> int:
        def request(seconds: float) -> Futures:
            return {"": self._admin.describe_cluster(request_timeout=seconds)}

        return len(self._ask("list its brokers", request)[0].nodes)

    def topic_names(self) -> list[str]:
        try:
            return list(self._admin.list_topics(timeout=_PATIENT_SECONDS).topics)
        except KafkaException as error:
            raise self._refusal("list its topics", error.args[0]) from None

    def describe(self, topic: str) -> TopicDescription | None:
        """None if there is no such topic."""

        def request(seconds: float) -> Futures:
            return self._admin.describe_topics(TopicCollection([topic]), request_timeout=seconds)

        return self._ask(f"describe the topic {topic}", request, [KafkaError.UNKNOWN_TOPIC_OR_PART])[0]

    def create(
        self, topic: str, partitions: int | None, settings: Mapping[str, str], replicas: int | None = None
    ) -> TopicDescription:
        """Others may be creating the same topic at this moment."""
        wanted = NewTopic(topic, partitions or -1, replicas or -1, config=dict(settings))

        def request(seconds: float) -> Futures:
            return self._admin.create_topics([wanted], request_timeout=seconds)

        self._ask(f"create the topic {topic}", request, [KafkaError.TOPIC_ALREADY_EXISTS])
        deadline = time.monotonic() + _PATIENT_SECONDS
        while not ((found := self.describe(topic)) and all(each.leader for each in found.partitions)):
            if time.monotonic() > deadline:
                raise RunError(f"the topic {topic} was created but has no leader; check the brokers")
            time.sleep(_PAUSE_SECONDS)
        return found

    def settings(self, topic: str, inherited: bool = True) -> dict[str, str] | None:
        """None if we may not see them. Without `inherited`, only those that were set on the topic itself."""

        def request(seconds: float) -> Futures:
            return self._admin.describe_configs([ConfigResource("topic", topic)], request_timeout=seconds)

        try:
            (found,) = self._ask(f"describe the topic {topic}", request)
        except UnreachableError:
            raise
        except StreamgenError:
            return None
        own = ConfigSource.DYNAMIC_TOPIC_CONFIG.value
        return {name: entry.value for name, entry in found.items() if inherited or entry.source == own}

    def end_offset(self, topic: str, partitions: Iterable[int] = (0,)) -> int:
        """The sum over these partitions. Open transactions are included."""
        return self._offsets(topic, partitions, OffsetSpec.latest())

    def start_offset(self, topic: str) -> int:
        """Of partition 0. It is above 0 once Kafka has deleted records."""
        return self._offsets(topic, (0,), OffsetSpec.earliest())

    def _offsets(self, topic: str, partitions: Iterable[int], which: OffsetSpec) -> int:
        asked = {TopicPartition(topic, partition): which for partition in partitions}
        retrying = False

        def request(seconds: float) -> Futures:
            nonlocal retrying
            if retrying:  # librdkafka would go by the leaders that it remembers, for minutes
                with contextlib.suppress(KafkaException):
                    self._admin.list_topics(topic, timeout=_FIRST_TRY_SECONDS)
            retrying = True
            level = IsolationLevel.READ_UNCOMMITTED
            return self._admin.list_offsets(asked, isolation_level=level, request_timeout=seconds)

        return sum(each.offset for each in self._ask(f"read the topic {topic}", request)) if asked else 0

    def _ask(
        self, action: str, request: Callable[[float], Futures], expected: Collection[int] = ()
    ) -> list[Any]:
        """The answers, with None for an `expected` error.

        A request waits out its time on a broker that has died, so it is given little at first and asked again.
        """
        began, seconds, error = time.monotonic(), _FIRST_TRY_SECONDS, None
        while not self._gives_up(began):
            futures = list(request(seconds).values())
            if not self._wait(futures, began):
                break
            errors = [_error_of(future) for future in futures]
            error = next((each for each in errors if each is not None and each.code() not in expected), None)
            if error is None:
                self._errors.clear()
                return [None if future.exception() else future.result() for future in futures]
            if error.code() not in _NO_ANSWER + _NOT_READY:
                raise self._refusal(action, error)
            if error.code() == KafkaError._TIMED_OUT:
                seconds = min(2 * seconds, _PATIENT_SECONDS)
            time.sleep(_PAUSE_SECONDS)
        if error is not None and error.code() in _NOT_READY:
            cause = plain_cause(error.str(), self._config)
            raise UnreachableError(f"Kafka is not ready to {action}: {cause}.\nCheck that its brokers are up")
        raise self._unreachable(time.monotonic() - began)

    def _wait(self, futures: list[Future[Any]], began: float) -> bool:
        """Whether they were done in time."""
        while not all(future.done() for future in futures):
            self._admin.poll(_POLL_SECONDS)
            for error in list(self._errors):
                if refusal := security_failure(error, self._config):
                    self._errors.clear()
                    raise refusal
            if self._gives_up(began):
                return False
        return True

    def _gives_up(self, began: float) -> bool:
        patient = self._patient_until is not None and not self._patient_until.is_set()
        return self._closed or time.monotonic() - began > max(self._timeout, _PATIENT_SECONDS * patient)

    def _unreachable(self, waited: float) -> UnreachableError:
        causes = [error.str() for error in self._errors if error.code() != KafkaError._ALL_BROKERS_DOWN]
        self._errors.clear()
        cause = causes[-1] if causes else "no answer"
        # librdkafka calls a broker HOST:PORT/ID only if the cluster advertised that address.
        advertised = re.match(r"(?:\w+://)?(\S+)/[0-9]+: ", cause)
        if advertised and advertised[1] not in self._config.brokers:
            way_out = (
                f"It sends clients on to {advertised[1]}; check that broker, and its advertised.listeners"
            )
        else:
            way_out = "Check the address, that the broker is running, and security.protocol"
        seconds = self._timeout if self._patient_until is None else round(waited)
        return UnreachableError(
            f"cannot reach Kafka at {self._config.brokers} in {seconds:g} s: "
            f"{plain_cause(cause, self._config)}.\n{way_out}"
        )

    def _refusal(self, action: str, error: KafkaError) -> StreamgenError:
        reason = f"Kafka would not {action}: {plain_cause(error.str(), self._config)}"
        if error.code() in _DENIED:
            return UsageError(f"{reason}. Ask for that right, or use a topic that you may write to")
        return RunError(reason)


def _error_of(future: Future[Any]) -> KafkaError | None:
    failure = future.exception()
    if isinstance(failure, KafkaException):
        return failure.args[0]
    # The client raises RuntimeError for an answer that leaves out some partitions.
    return None if failure is None else KafkaError(KafkaError._UNKNOWN_PARTITION, str(failure))


def security_failure(error: KafkaError, config: ClientConfig) -> UsageError | None:
    """The error for a failure that trying again would not cure."""
    cause = plain_cause(error.str(), config)
    if error.code() == KafkaError._AUTHENTICATION:
        if re.search("invalid credentials|invalid username or password", error.str(), re.IGNORECASE):
            return UsageError(
                f"Kafka at {config.brokers}: authentication failed, wrong user name or password. "
                f"Check them, and sasl.mechanism, in {config.source}"
            )
        if not _CUT_SHORT.search(error.str()):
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
