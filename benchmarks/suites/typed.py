import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks.contenders import networkit_ba, whole_path
from benchmarks.harness import Ratio, Result, Suite, timed
from streamgen import Graph

_BALANCED = {
    "node": {
        "User": {"initial": 100_000, "adds": 3, "updates": 4, "deletes": 3, "properties": {"key": "uuid"}}
    },
    "edge": {
        "PAYS": {
            "from": "User",
            "to": "User",
            "initial": 500_000,
            "adds": 45,
            "deletes": 45,
            "target": "popular",
            "properties": {"amount": "lognormal:3,1,2"},
        }
    },
}
_SHORT, _LONG = "balanced, short", "balanced, ten times as long"


def payments(edges: int, format: str) -> tuple[int, float]:
    return whole_path(Graph.from_file("payments"), edges=edges, format=format)


def payments_in_files(edges: int) -> tuple[int, float]:
    with tempfile.TemporaryDirectory() as directory:
        return whole_path(Graph.from_file("payments"), edges=edges, format="parquet", to=directory)


def balanced(events: int) -> tuple[int, float]:
    """At a million events a second of event time, the duration counts them."""
    return whole_path(Graph(**_BALANCED), rate="1M", speed="max", duration=events / 1e6, format="avro")


def graphfaker_bank(scale: float) -> tuple[int, float]:
    from graphfaker.domains import fraud

    def write(directory: str) -> int:
        run = fraud.generate(scale=scale, seed=1)
        run.write(Path(directory))
        return run.tables.node_count + run.tables.edge_count

    with tempfile.TemporaryDirectory() as directory:
        return timed(partial(write, directory))


def _memory(results: Mapping[str, Result]) -> list[str]:
    short, long = results[_SHORT], results[_LONG]
    return [
        f"Where deletes balance adds, peak memory is {short.peak_bytes / 1e6:,.0f} MB after {short.count:,} events "
        f"and {long.peak_bytes / 1e6:,.0f} MB after {long.count:,}."
    ]


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    edges = int(1e7 * scale)
    streams = {
        f"payments, {name}": partial(payments, edges, name) for name in ("avro", "jsonl", "debezium-json")
    }
    yield Suite(
        "Typed graphs",
        {
            **streams,
            "NetworKit BA": partial(networkit_ba, edges),
            "payments, Parquet files": partial(payments_in_files, edges),
            "graphfaker, Parquet files": partial(graphfaker_bank, max(0.01 * scale, 0.001)),
            _SHORT: partial(balanced, edges),
            _LONG: partial(balanced, 10 * edges),
        },
        [
            Ratio("payments, avro", "NetworKit BA"),
            Ratio("payments, Parquet files", "graphfaker, Parquet files"),
        ],
        "`payments` is `streamgen stream graph payments` from its first event to its last, with the model on one "
        "thread and the properties and the encoder on another. It goes to /dev/null, except as Parquet, whose row "
        "groups are encoded on further threads. NetworKit "
        "makes bare edges on one thread. graphfaker generates its `fraud` bank and writes it, and its rows are "
        "nodes and edges. `balanced` is Avro from a graph of 100,000 nodes whose deletes equal its adds.",
        unit="events",
        findings=_memory,
    )
