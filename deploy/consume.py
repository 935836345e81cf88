"""Print the Avro edges of a topic, from its beginning: python deploy/consume.py 127.0.0.1:9092 edges"""

import argparse
import io
import json
import signal
import sys
import uuid
from pathlib import Path

import fastavro
from confluent_kafka import Consumer

SCHEMA = Path(__file__).parent.parent / "schemas" / "edge.avsc"
FRAMING_BYTES = 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("brokers")
    parser.add_argument("topic")
    parser.add_argument("--count", type=int, help="stop after this many")
    parser.add_argument("--schema", type=Path, default=SCHEMA, help="what `streamgen schema` printed")
    parser.add_argument("--framed", action="store_true", help="the topic was written with --schema-registry")
    args = parser.parse_args()
    for number in (signal.SIGINT, signal.SIGPIPE):
        signal.signal(number, signal.SIG_DFL)

    schema = fastavro.parse_schema(json.loads(args.schema.read_text()))
    settings = {"bootstrap.servers": args.brokers, "group.id": uuid.uuid4().hex, "enable.auto.commit": False}
    consumer = Consumer(settings | {"auto.offset.reset": "earliest", "isolation.level": "read_committed"})
    consumer.subscribe([args.topic])
    seen = 0
    while seen != args.count:
        if (message := consumer.poll(1)) is None:
            continue
        if message.error():
            sys.exit(message.error().str())
        body = message.value()[FRAMING_BYTES if args.framed else 0 :]
        print(json.dumps(fastavro.schemaless_reader(io.BytesIO(body), schema), default=str), flush=True)
        seen += 1
    consumer.close()


if __name__ == "__main__":
    main()
