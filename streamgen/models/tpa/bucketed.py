"""TPA on the paper's own samplers, `sa` and `hybrid`, which round ages to T-buckets."""

import numpy as np

from streamgen.core.errors import UsageError
from streamgen.core.events import Longs
from streamgen.kernels.growth import tpa_buckets
from streamgen.kernels.sampling import degree_trees
from streamgen.models.base import Setup
from streamgen.models.tpa.base_source import TPASource
from streamgen.models.tpa.model import TPA

# The paper's threshold τ, in nodes. Chosen by measurement, for speed at 10^7 nodes.
TREE_ABOVE = 2048


class BucketedSource(TPASource):
    def __init__(self, model: TPA, setup: Setup) -> None:
        if setup.initial:
            raise UsageError(f"--sampler {model.sampler} cannot grow from another graph; leave it out")
        super().__init__(model, setup)
        self._memory = setup.memory
        self._state = state = np.zeros(1, tpa_buckets.STATE)
        state["key"], state["virtual_weight"] = self._key, self._virtual_weight
        state["tree_above"] = TREE_ABOVE if model.sampler == "hybrid" else 2**62
        self._buckets = np.zeros(tpa_buckets.MAX_BUCKETS, tpa_buckets.BUCKET)
        self._records = self._memory.zeros(1024, tpa_buckets.RECORD)
        # A row for each tree: its runs, and the sums over them.
        self._runs = np.zeros((tpa_buckets.MAX_BUCKETS, 0), degree_trees.RUN)
        self._sums = np.zeros((tpa_buckets.MAX_BUCKETS, 0))

    def _grow(self, src: Longs, dst: Longs, trials: int) -> int:
        if len(self._records) < (needed := self.nodes + len(src) + 2):
            self._records = self._memory.grown(self._records, needed * 3 // 2)
        if self._state["needs_trees"][0]:
            self._plant_trees()
        shared = (self._growth, self._state, self._law, self._fitness, self._pairs.table)
        return tpa_buckets.grow(
            *shared, self._buckets, self._records, self._runs, self._sums, src, dst, trials
        )

    def _plant_trees(self) -> None:
        buckets = self._buckets[: self._state["buckets"][0]]
        large = buckets["end"] - buckets["begin"] > self._state["tree_above"][0]
        for number in np.flatnonzero(large & ((buckets["tree"] < 0) | (buckets["free_runs"] < 2))):
            bucket = buckets[number]
            starts = self._sort_into_runs(int(bucket["begin"]), int(bucket["end"]))
            bucket["leaves"] = leaves = 1 << (len(starts) * 5 // 4 + 4).bit_length()
            if bucket["tree"] < 0:
                bucket["tree"] = min(set(range(tpa_buckets.MAX_BUCKETS)) - set(buckets["tree"].tolist()))
            if (more := leaves - self._runs.shape[1]) > 0:
                self._memory.claim(tpa_buckets.MAX_BUCKETS * more * (self._runs.itemsize + 16))
                self._runs = np.concatenate(
                    [self._runs, np.zeros((len(self._runs), more), self._runs.dtype)], 1
                )
                self._sums = np.pad(self._sums, ((0, 0), (0, 2 * more)))
            tree = (self._runs[bucket["tree"]], self._sums[bucket["tree"]])
            degree_trees.plant_tree(buckets, int(number), self._law, self._records, starts, *tree)
        self._state["needs_trees"] = 0

    def _sort_into_runs(self, begin: int, end: int) -> Longs:
        records = self._records[begin:end]
        keys = records["head"] >> 32 << 42 | records["tail"]
        order = np.argsort(
            keys, kind="stable"
        )  # two merged trees are two sorted runs, which this joins in a pass
        whole = records.view(np.complex128)  # NumPy moves this type far faster than a record of the same size
        whole[:] = whole[order]
        return begin + np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1))
