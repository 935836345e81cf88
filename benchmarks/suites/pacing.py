"""What a reader of the pipe sees: the wait for the first edge, and the rate."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from benchmarks.harness import Result, Suite

COMMAND = [sys.executable, "-m", "streamgen", "stream", "tpa", "--quiet"]
RATES = (100, 10_000, 1_000_000)


def arrivals(*words: str) -> list[tuple[float, int]]:
    """For each read of the command's stdout: the seconds since its launch, and the lines read so far."""
    launched, lines, reads = time.perf_counter(), 0, []
    with subprocess.Popen([*COMMAND, *words], stdout=subprocess.PIPE, bufsize=0) as process:
        assert process.stdout is not None
        while data := process.stdout.read(1 << 20):
            lines += data.count(b"\n")
            reads.append((time.perf_counter() - launched, lines))
    return reads


def steady(rate: int, seconds: float) -> tuple[int, float]:
    reads = arrivals("--rate", str(rate), "--duration", str(seconds))
    return reads[-1][1] - 1, reads[-1][0] - reads[0][0]


def ramp_error(seconds: int) -> float:
    """The largest relative error of a second's count, on a ramp from 10k to 100k."""
    reads = arrivals("--rate", f"ramp:10k,100k,{seconds}s", "--duration", f"{seconds}s")
    marks = [0] + [max(lines for at, lines in reads if at - reads[0][0] < end + 1) for end in range(seconds)]
    wanted = [10_000 + 90_000 * (second + 0.5) / seconds for second in range(seconds)]
    return max(abs((marks[second + 1] - marks[second]) / wanted[second] - 1) for second in range(seconds))


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    def findings(results: Mapping[str, Result]) -> list[str]:
        errors = ", ".join(
            f"{result.rate / rate - 1:+.3%} at {rate:,}"
            for rate, result in zip(RATES, results.values(), strict=True)
        )
        first_edge = statistics.median(arrivals("--edges", "1")[0][0] for _ in range(5))
        return [
            f"The achieved rate is off by {errors}. On a ramp from 10k to 100k, the worst second is off by "
            f"{ramp_error(max(int(10 * scale), 1)):.2%}. A warm start gives its first edge after {first_edge:.2f} s."
        ]

    yield Suite(
        "Pacing",
        {f"--rate {rate}": partial(steady, rate, 3 * scale) for rate in RATES},
        [],
        "JSON Lines on stdout, timed by the process that reads the pipe, from the first line to the last.",
        findings=findings,
    )
