"""Helpers for every test: running the command, collecting a stream, and comparing laws."""

import os
import subprocess
import sys
import time
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import streamgen
from streamgen.models.base import Setup
from tests.warm_command import run_warm

COMMAND = [sys.executable, "-m", "streamgen"]
START = "2030-01-01T00:00:00Z"
START_MS = 1_893_456_000_000


def cli(*words, status=0, **options):
    """Run the real command, and check its exit code and that it printed no traceback. stdout stays bytes."""
    if options.keys() <= {"input", "cwd", "timeout"}:
        done = run_warm(list(map(str, words)), **options)
    else:  # such as an environment, which must be there from the start
        done = subprocess.run([*COMMAND, *map(str, words)], capture_output=True, **{"timeout": 300} | options)
    done.stderr = done.stderr.decode()
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


class _Launched(subprocess.Popen):
    def __exit__(self, failure, *details):
        """Popen would wait for ever for a stream that a failed test never got to stop."""
        if failure:
            self.kill()
        try:
            super().__exit__(failure, *details)
        finally:
            self.kill()  # the test's timeout may have cut the wait short


def launch(*words, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return _Launched([*COMMAND, *map(str, words)], **pipes | options)


def wait_for(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


def unavailable(reason):
    """Skip a test whose real system cannot be had. In CI that is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def columns(model, **options):
    """A whole stream, as one array for each field."""
    batches = list(streamgen.stream(model, **{"start": START, "speed": "max"} | options))
    return {
        field.name: np.concatenate([batch[field.name] for batch in batches]) for field in batches[0].fields
    }


def first_edges(model, seed, count, **setup):
    """The first edges as a tuple of pairs, straight from the source: quick enough for thousands of seeds."""
    source = model.start(Setup(seed, **setup))
    src, dst = np.empty((2, count), np.int64)
    done = 0
    while done < count and not source.finished:
        done += source.fill(src[done:], dst[done:])
    return tuple(zip(src[:done].tolist(), dst[:done].tolist(), strict=True))


def law_p_value(samples, exact):
    """The chi-square p-value of samples against exact probabilities; 0 if one of them is impossible."""
    assert sum(exact.values()) == pytest.approx(1)
    seen = Counter(samples)
    total = seen.total()
    if any(exact.get(outcome, 0) == 0 for outcome in seen):
        return 0.0
    cells = [[0, 0.0]]  # the rarest outcomes are pooled until five are expected
    for outcome in sorted(exact, key=exact.get):
        if cells[-1][1] >= 5:
            cells.append([0, 0.0])
        cells[-1][0] += seen[outcome]
        cells[-1][1] += exact[outcome] * total
    assert len(cells) > 1, "one outcome is all but certain, so this compares nothing"
    return stats.chi2.sf(sum((count - expected) ** 2 / expected for count, expected in cells), len(cells) - 1)
