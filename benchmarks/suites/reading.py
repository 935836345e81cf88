import tempfile
import time
from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager
from functools import partial

import streamgen
from benchmarks.harness import Ratio, Suite
from streamgen.formats.options import EXTENSIONS
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.reader import read_edges

_PEER_SHARE = 10  # the slow peers read a tenth as much


def _ours(path: str) -> Sized:
    return read_edges(path, ReadOptions())


def _fastavro(path: str) -> Sized:
    import fastavro

    with open(path, "rb") as file:
        return [None for _ in fastavro.reader(file)]


def _pandas(path: str) -> Sized:
    import pandas

    return pandas.read_csv(path) if path.endswith(".csv") else pandas.read_json(path, lines=True)


def _timed(read: Callable[[str], Sized], directory: str, name: str, format: str) -> tuple[int, float]:
    read(f"{directory}/warm-up.{format}")
    began = time.perf_counter()
    return len(read(f"{directory}/{name}.{format}")), time.perf_counter() - began


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    edges = int(1e7 * scale)
    with tempfile.TemporaryDirectory() as directory:
        for format in EXTENSIONS:
            for name, count in (
                ("whole", edges),
                ("part", edges // _PEER_SHARE),
                ("warm-up", 100),
            ):
                to = f"{directory}/{name}.{format}"
                streamgen.publish(streamgen.TPA(), edges=count, seed=1, start="2030-01-01", to=to)
        peers = {"avro": _fastavro, "csv": _pandas, "jsonl": _pandas}
        peer_names = {format: f"{read.__name__[1:]}, {format}" for format, read in peers.items()}
        yield Suite(
            "Reading",
            {format: partial(_timed, _ours, directory, "whole", format) for format in EXTENSIONS}
            | {
                peer_names[each]: partial(_timed, read, directory, "whole" if each == "csv" else "part", each)
                for each, read in peers.items()
            },
            [Ratio(format, name) for format, name in peer_names.items()],
            "A TPA stream in each format, from the page cache into arrays, as `stats`, `replay` "
            "and `--initial` read it. Text takes two threads, and pandas as many as it chooses. "
            "For Avro and JSON the peers read a tenth as many edges.",
        )
