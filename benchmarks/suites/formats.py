import io
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import fastavro

import streamgen
from benchmarks.contenders import bare_kernel, whole_path
from benchmarks.harness import Ratio, Suite, timed
from streamgen import TPA
from streamgen.core.events import EDGE_FIELDS
from streamgen.formats import layouts
from streamgen.formats.schema import avro_schema

STREAMING = ("avro", "jsonl", "csv", "edgelist")


def our_avro(edges: int) -> tuple[int, float]:
    from streamgen.formats.encoder import Encoder

    batches, encoder = list(streamgen.stream(TPA(), edges=edges, seed=1)), Encoder(layouts.avro(EDGE_FIELDS))
    return timed(lambda: sum(len(encoder.encode(batch).bounds) - 1 for batch in batches))


def their_avro(edges: int) -> tuple[int, float]:
    records = [edge._asdict() for edge in itertools.islice(streamgen.edges(TPA(), seed=1), edges)]
    schema = fastavro.parse_schema(avro_schema(EDGE_FIELDS))

    def message(record: dict[str, int]) -> bytes:
        out = io.BytesIO()
        fastavro.schemaless_writer(out, schema, record)
        return out.getvalue()

    return timed(lambda: len([message(record) for record in records]))


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    edges = int(3e7 * scale)
    streams = {f"stream, {name}": partial(whole_path, TPA(), edges=edges, format=name) for name in STREAMING}
    yield Suite(
        "Encoding, and the whole path to /dev/null",
        {
            "Avro encoder": partial(our_avro, int(1e7 * scale)),
            "fastavro": partial(their_avro, int(3e5 * scale)),
            "bare kernel": partial(bare_kernel, TPA(), edges=edges),
            **streams,
        },
        [Ratio("Avro encoder", "fastavro"), *(Ratio(name, "bare kernel") for name in streams)],
        "The encoders turn ready TPA edges into bare Avro messages: ours from column batches into one buffer with "
        "offsets, fastavro from dicts into a `bytes` each. `stream` is `streamgen stream tpa --to /dev/null` from "
        "its first event to its last, with the model on one thread and the encoder on another.",
    )
