"""What every benchmark shares: contenders that run in turn, each in a fresh process, and their medians."""

import multiprocessing
import resource
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

# Does the work, and returns how many things it did and the seconds that count. It must pickle: a function
# of a module, or a functools.partial of one. Compiling and imports come before its clock starts.
Contender = Callable[[], tuple[int, float]]


class Result(NamedTuple):
    rate: float  # things a second
    count: int
    peak_bytes: int  # of the contender's process, or of its largest child


@dataclass(frozen=True)
class Ratio:
    ours: str
    peer: str


@dataclass(frozen=True)
class Suite:
    """Contenders by their name in the table, and the ratios to report between them."""

    title: str
    contenders: Mapping[str, Contender]
    ratios: Sequence[Ratio]
    # What each time includes, and anything else that a reader needs to repeat it.
    method: str
    unit: str = "edges"
    # Further lines for the page, computed from the results.
    findings: Callable[[Mapping[str, Result]], list[str]] = field(default=lambda _: [])


def timed(work: Callable[[], int]) -> tuple[int, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def measure(suite: Suite, rounds: int) -> dict[str, Result]:
    """Rounds are interleaved, so that a slow spell of the machine falls on every contender alike."""
    runs: dict[str, list[Result]] = {name: [] for name in suite.contenders}
    for _ in range(rounds):
        for name, contender in suite.contenders.items():
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                runs[name].append(pool.submit(_observed, contender).result())
    return {
        name: Result(
            statistics.median(run.rate for run in results),
            results[0].count,
            max(run.peak_bytes for run in results),
        )
        for name, results in runs.items()
    }


def markdown(suite: Suite, results: Mapping[str, Result]) -> str:
    lines = [f"## {suite.title}", "", suite.method, ""]
    lines += [f"| contender | {suite.unit} | M a second | ns each | peak MB |", "|---|--:|--:|--:|--:|"]
    for name, (rate, count, peak) in results.items():
        lines.append(f"| {name} | {count:,} | {rate / 1e6:.3g} | {1e9 / rate:,.1f} | {peak / 1e6:,.0f} |")
    if suite.ratios:
        lines += ["", "| ours | against | ratio |", "|---|---|--:|"]
    for ratio in suite.ratios:
        value = results[ratio.ours].rate / results[ratio.peer].rate
        lines.append(f"| {ratio.ours} | {ratio.peer} | **{value:.3g}×** |")
    for finding in suite.findings(results):
        lines += ["", finding]
    return "\n".join(lines) + "\n"


def peak_memory(process: int | str = "self") -> int:
    """Bytes. Unlike getrusage, this does not count what the parent held before the process started."""
    return int(Path(f"/proc/{process}/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024


def _observed(contender: Contender) -> Result:
    count, seconds = contender()
    children = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024
    return Result(count / seconds, count, max(peak_memory(), children))
