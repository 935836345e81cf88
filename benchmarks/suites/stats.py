import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import streamgen
from benchmarks.harness import Ratio, Result, Suite

_LARGE, _SMALL = "TPA", "TPA, a tenth of the edges"


def whole_command(path: Path, edges: int) -> tuple[int, float]:
    words = ["stats", str(path), "--json", "--quiet", "--report", str(path.with_suffix(".html"))]
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "streamgen", *words], check=True, stdout=subprocess.DEVNULL)
    return edges, time.perf_counter() - began


def in_seconds(results: Mapping[str, Result]) -> list[str]:
    seconds = "; ".join(f"{name}: {each.count / each.rate:.1f}" for name, each in results.items())
    return [f"In seconds, {seconds}."]


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    large = int(1e7 * scale)
    graphs = {
        _SMALL: (streamgen.TPA(), large // 10),
        _LARGE: (streamgen.TPA(), large),
        "R-MAT, with many hubs": (streamgen.RMAT(scale=(large // 16).bit_length()), large),
        "a star, a node for each edge": (streamgen.Price(power=3), large),
    }
    with tempfile.TemporaryDirectory() as folder:
        contenders = {}
        for index, (name, (model, edges)) in enumerate(graphs.items()):
            path = Path(folder, f"{index}.csv")
            streamgen.publish(model, edges=edges, seed=1, start="2030-01-01", to=path)
            contenders[name] = partial(whole_command, path, edges)
        contenders[_SMALL]()  # fills numba's cache
        yield Suite(
            "Statistics",
            contenders,
            [Ratio(_LARGE, _SMALL)],
            "`streamgen stats FILE.csv --json --report FILE.html`, from the start of the process to its end. "
            "A ratio of 1 is linear growth. It is above 1 where start-up and the sampled searches, whose "
            "work is fixed, weigh on the smaller graph.",
            findings=in_seconds,
        )
