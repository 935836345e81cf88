import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import streamgen
from benchmarks.harness import Ratio, Result, Suite, timed
from streamgen import RMAT, TPA, Graph

# At a million events a second, five edges in every 5 ms are 0.1% of them.
_CYCLE = "cycle:size=5,every=5ms,over=100ms,carry=amount"
_AMOUNT = {"properties": "amount=lognormal:3,1,2"}


def _whole_run(model: streamgen.Model, edges: int, **options: Any) -> tuple[int, float]:
    """The planter looks ahead before the first event is sent, so the clock starts before that."""
    with tempfile.TemporaryDirectory() as folder:
        if "plant" in options:
            options["truth"] = os.path.join(folder, "truth.jsonl")
        stream = partial(
            streamgen.publish, model, seed=1, rate="1M", speed="max", to=os.devnull, overwrite=True, **options
        )
        stream(edges=200_000)
        return timed(lambda: stream(edges=edges).events)


def _costs(results: Mapping[str, Result]) -> list[str]:
    costs = (
        f"{results[name].rate / results[f'{name}, planted'].rate - 1:.0%} for {name}"
        for name in results
        if not name.endswith("planted")
    )
    return [f"Planting adds to the time {', '.join(costs)}."]


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    edges = int(3e7 * scale)
    streams = {
        "tpa": (partial(_whole_run, TPA(), edges, **_AMOUNT), _CYCLE),
        "payments": (
            partial(_whole_run, Graph.from_file("payments"), edges),
            f"{_CYCLE},type=TRANSFER",
        ),
        "rmat": (partial(_whole_run, RMAT(scale=22), edges, **_AMOUNT), _CYCLE),
    }
    contenders = {}
    for name, (plain, plant) in streams.items():
        contenders |= {name: plain, f"{name}, planted": partial(plain, plant=plant)}
    yield Suite(
        "Planted patterns",
        contenders,
        [Ratio(f"{name}, planted", name) for name in streams],
        f"`stream --rate 1M --speed max` with an amount, as JSON Lines to /dev/null. `--plant {_CYCLE}` makes 0.1% "
        "of the events planted edges, and the truth goes to a file. Each time is of the whole call, set-up included. "
        "The events of one `over` are made before the first is sent, so a long one costs a short stream more.",
        unit="events",
        findings=_costs,
    )
