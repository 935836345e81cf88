"""How many queries the readers of a load test can put to FalkorDB, and what that does to the writes."""

import itertools
import multiprocessing
import os
import random
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

import falkordb

import streamgen
from benchmarks.harness import Ratio, Suite
from streamgen.loadtest.wording import amount, seconds_text
from tests.falkordb_server import LocalFalkorDB

READERS, WRITES, SECONDS, EDGES = 4, 100, 3, 2000
GOAL = 5000  # lookups a second
OURS = f"streamgen load, {READERS} readers"
THREADS = f"a loop around FalkorDB's client, {READERS} threads"
PROCESSES = f"a loop around FalkorDB's client, {READERS} processes"
_LOOKUP = "MATCH (a:`Node` {id: $node}) RETURN a"
_graphs = (f"load-{os.getpid()}-{number}" for number in itertools.count())


def beside_writes(port: int, seconds: float, reads: float | None) -> Any:
    options: dict[str, Any] = {"to": f"falkor://127.0.0.1:{port}/{next(_graphs)}", "seed": 1, "rate": WRITES}
    options |= {"reads": reads, "read": "node", "readers": READERS, "read_timeout": 1} if reads else {}
    return streamgen.load(streamgen.TPA(), duration=seconds + 1, warm_up=1, **options)


def saturating(port: int, seconds: float) -> tuple[int, float]:
    timeline = beside_writes(port, seconds, reads=20_000).timeline
    warm = round(1 / timeline["window_seconds"])
    return round(statistics.mean(timeline["reads"]["rate"][warm:-1]) * seconds), seconds


def _loop(port: int, start: float, seconds: float) -> int:
    graph, count = falkordb.FalkorDB("127.0.0.1", port).select_graph("peer"), 0
    time.sleep(max(start - time.monotonic(), 0))
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        graph.ro_query(_LOOKUP, {"node": random.randrange(EDGES // 4)})
        count += 1
    return count


def closed_loop(port: int, seconds: float, processes: bool) -> tuple[int, float]:
    pool = (
        ProcessPoolExecutor(READERS, multiprocessing.get_context("fork"))
        if processes
        else ThreadPoolExecutor(READERS)
    )
    with pool:
        start = time.monotonic() + 0.5
        return sum(
            each.result() for each in [pool.submit(_loop, port, start, seconds) for _ in range(READERS)]
        ), seconds


def delay_of_writes(port: int, seconds: float, most: float) -> list[str]:
    rows = [
        "| lookups asked for, a second | answered | p99 of lookups | writes a second | p50 of writes | p99 of writes |"
    ]
    rows.append("|--:|--:|--:|--:|--:|--:|")
    for reads in (None, *sorted({round(most / 2, -2), GOAL})):
        operations = beside_writes(port, seconds, reads).operations
        node, write = operations.get("node", {"rate": 0, "p99_seconds": None}), operations["write"]
        cells = [
            amount(reads or 0),
            amount(node["rate"]),
            seconds_text(node["p99_seconds"]),
            amount(write["rate"]),
        ]
        cells += [seconds_text(write["p50_seconds"]), seconds_text(write["p99_seconds"])]
        rows.append(f"| {' | '.join(cells)} |")
    return [
        f"The readers reach {amount(most)} lookups a second. At fixed rates, the writes fare as follows.",
        "\n".join(rows),
    ]


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    seconds = max(SECONDS * scale, 1)
    with LocalFalkorDB() as server:
        port = server.port
        streamgen.publish(streamgen.TPA(), to=server.url("peer"), edges=EDGES, seed=1)
        yield Suite(
            "The readers of a load test",
            {
                OURS: partial(saturating, port, seconds),
                THREADS: partial(closed_loop, port, seconds, False),
                PROCESSES: partial(closed_loop, port, seconds, True),
            },
            [Ratio(OURS, THREADS), Ratio(OURS, PROCESSES)],
            f"Lookups of a node by id in FalkorDB on the same machine, for {seconds:g} s. streamgen is asked for "
            f"more than it can get, times each one, and writes {WRITES} edges a second meanwhile. The loops only ask.",
            unit="queries",
            findings=lambda results: delay_of_writes(port, seconds, results[OURS].rate),
        )
