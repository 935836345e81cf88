"""aiokafka's errors in a user's words."""

from aiokafka import errors

from streamgen.sinks.kafka.batches.backlog import RecordTooLarge
from streamgen.sinks.kafka.transport import Failure

_WAYS_OUT = {
    RecordTooLarge: "Shorten the record, or raise message.max.bytes here and on the topic",
    errors.MessageSizeTooLargeError: "Keep -X batch.size and each record within the topic's max.message.bytes",
    errors.RecordListTooLargeError: "Give -X batch.size a value below the topic's segment.bytes",
    errors.InvalidTimestampError: "The topic limits record times; use --record-time send",
    errors.TopicAuthorizationFailedError: "Ask for the right to write to it",
    # aiokafka has no name for INVALID_RECORD.
    errors.UnknownError: "Check the broker's log, and the topic's message.timestamp.after.max.ms and cleanup.policy",
}


def failure_of(error: BaseException) -> Failure:
    while type(error) is errors.KafkaError and error.__cause__:  # as its sender wraps what it does not expect
        error = error.__cause__
    if isinstance(error, errors.BrokerResponseError):
        cause = error.message.replace("_", " ").capitalize()
    else:
        cause = str(error) or type(error).__name__
    way_out = _WAYS_OUT.get(type(error), "Check the broker and the topic")
    return Failure(cause, way_out, fenced=isinstance(error, errors.ProducerFenced))


def timeout_failure(cause: str, complaint: str) -> Failure:
    causes = "; ".join(filter(None, [cause, complaint.rstrip(".")]))
    return Failure(causes, "Check the broker, or wait longer with -X delivery.timeout.ms")
