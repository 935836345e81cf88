"""Drawing within a large T-bucket by a degree tree (Liu, Zou and Wei, Algorithm 6).

The bucket's records are sorted by fitness and degree, so each D-bucket is a run of them, and a node that
gains an edge reaches the next run by one swap. A complete binary tree sums the runs' weights.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.rng import below, random_bits, unit
from streamgen.kernels.sampling.weights import ageless_weight

# `after` also chains the unused runs, from the bucket's `free_run`. -1 ends either chain.
RUN = np.dtype([("begin", np.int64), ("end", np.int64), ("before", np.int64), ("after", np.int64)])


@kernel
def plant_tree(
    buckets: NDArray[Any],
    index: int,
    laws: NDArray[Any],
    records: NDArray[Any],
    starts: NDArray[np.int64],
    runs: NDArray[Any],
    sums: NDArray[np.float64],
) -> None:
    """Index a bucket whose runs begin at `starts`, which ends with the bucket's end."""
    bucket, used = buckets[index], len(starts) - 1
    for number in range(bucket.leaves):
        run, weight = runs[number], 0.0
        run.before, run.after = number - 1, -1 if number + 1 in (used, bucket.leaves) else number + 1
        if number < used:
            run.begin, run.end = starts[number], starts[number + 1]
            weight = _run_weight(run, laws[0], records)
        sums[bucket.leaves + number] = weight
    for node in range(bucket.leaves - 1, 0, -1):
        sums[node] = sums[2 * node] + sums[2 * node + 1]
    bucket.free_run, bucket.free_runs = used, bucket.leaves - used


@inline
def draw_from_tree(
    key: np.uint64, bucket: Any, runs: NDArray[Any], sums: NDArray[np.float64]
) -> tuple[int, int]:
    """The index of a record in the bucket, and its run."""
    rest, node = unit(random_bits(key, 0)) * sums[1], 1
    while node < bucket.leaves:
        left = sums[np.uint64(2 * node)]
        goes_right = (rest >= left) & (sums[np.uint64(2 * node + 1)] > 0.0)  # rounding must not reach a gap
        rest -= left * goes_right
        node = 2 * node + int(goes_right)
    run = runs[np.uint64(node - bucket.leaves)]
    return run.begin + below(random_bits(key, 1), run.end - run.begin), node - bucket.leaves


@inline
def raise_degree(
    bucket: Any,
    law: Any,
    records: NDArray[Any],
    runs: NDArray[Any],
    sums: NDArray[np.float64],
    index: int,
    number: int,
) -> int:
    """Give a record one more edge. Returns the index whose record was moved to `index`."""
    run = runs[number]
    last = run.end - 1
    head, tail = records[index].head, records[index].tail + 1
    records[index] = records[last]
    records[last].head, records[last].tail = head, tail
    run.end = last

    after = run.after
    if after < 0 or records[last + 1].tail != tail or (records[last + 1].head ^ head) >> 32:
        after = bucket.free_run
        bucket.free_run, bucket.free_runs = runs[after].after, bucket.free_runs - 1
        runs[after].end = last + 1
        _link(runs, after, run.after)
        _link(runs, number, after)
    runs[after].begin = last
    _set_leaf(sums, bucket.leaves + after, _run_weight(runs[after], law, records))
    _set_leaf(sums, bucket.leaves + number, _run_weight(run, law, records))
    if run.begin == run.end:
        _link(runs, run.before, after)
        run.after = bucket.free_run
        bucket.free_run, bucket.free_runs = number, bucket.free_runs + 1
    return last


@inline
def _link(runs: NDArray[Any], before: int, after: int) -> None:
    if before >= 0:
        runs[before].after = after
    if after >= 0:
        runs[after].before = before


@inline
def _run_weight(run: Any, law: Any, records: NDArray[Any]) -> float:
    record = records[max(run.end - 1, 0)]  # the end that was just touched, and so is in the cache
    return (run.end - run.begin) * ageless_weight(law, record.head, record.tail)


@inline
def _set_leaf(sums: NDArray[np.float64], node: int, weight: float) -> None:
    while node > 1:
        sums[np.uint64(node)] = weight
        weight += sums[np.uint64(node ^ 1)]
        node >>= 1
    sums[1] = weight
