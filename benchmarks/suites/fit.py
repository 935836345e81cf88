import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import streamgen
from benchmarks.harness import Ratio, Suite
from benchmarks.suites.stats import in_seconds

_SMALL, _COLD, _LARGE = "small", "small, compiling every kernel", "large"
_TIMES = {"rate": "rhythm:1,1d=1/5/9/4", "arrivals": "bursty", "start": "2030-01-01", "speed": "max"}


def whole_command(path: Path, edges: int, cold: bool = False) -> tuple[int, float]:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cold else {})
        command = [sys.executable, "-m", "streamgen", "fit", str(path), "--quiet"]
        began = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=environment)
        return edges, time.perf_counter() - began


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    with tempfile.TemporaryDirectory() as folder:
        contenders = {}
        for name, edges in ((_SMALL, int(3e5 * scale)), (_LARGE, int(1e7 * scale))):
            path, model = Path(folder, f"{name}.csv"), streamgen.Contacts(active=edges // 25, communities=20)
            streamgen.publish(model, edges=edges, seed=1, to=path, **_TIMES)
            contenders[name] = partial(whole_command, path, edges)
        contenders[_SMALL]()  # fills numba's cache
        contenders[_COLD] = partial(contenders[_SMALL], cold=True)
        yield Suite(
            "Fitting",
            contenders,
            [Ratio(_LARGE, _SMALL)],
            "`streamgen fit FILE.csv` on every core, from the start of the process to its end. The input is a "
            "`contacts` stream with a node for each 33 edges, none of which retires.",
            findings=in_seconds,
        )
