"""--shard: which share of a live stream this process sends, and how MPI ranks agree on the whole."""

import logging
import os
import re
import stat
from dataclasses import replace

from streamgen.backfill.mpi.job import Job
from streamgen.backfill.mpi.launcher import join_job, launched_size
from streamgen.core.errors import UsageError
from streamgen.core.memory import shared_limit
from streamgen.core.seeds import draw_seed
from streamgen.pipeline.spec import StreamSpec
from streamgen.pipeline.stages import Resume
from streamgen.planting.options import TruthOptions
from streamgen.run.options import RunOptions, parse_shard
from streamgen.sinks.base import Shard
from streamgen.sinks.file import STDOUT

log = logging.getLogger(__name__)

_INDEX, _COUNT = "JOB_COMPLETION_INDEX", "STREAMGEN_SHARDS"


class Sharding:
    """`shard` is None for a whole stream. `spec` and `options` are those that this process runs with."""

    def __init__(self, spec: StreamSpec, options: RunOptions) -> None:
        self.spec, self.options, self.job = spec, options, Job()
        self.shard: Shard | None = None
        if options.shard is None:
            if (size := launched_size()) > 1:
                log.warning(
                    f"each of these {size} processes sends the whole stream; --shard auto would share it"
                )
            return
        index, _, count = options.shard.partition("/")
        self.shard = self._found(count) if index == "auto" else Shard(int(index), int(count))
        if self.shard.of == 1:
            self.shard = None
            return
        if self.job.size == 1:
            self._check_repeatable()
        elif spec.follows_wall_clock:
            self.spec = replace(spec, timing=replace(spec.timing, start="now"))
        if index == "auto":
            self.options = self._own_options(self.shard.number)

    def agreed(self, earlier: Resume | None) -> tuple[int | None, int | None]:
        """The seed and the start for all ranks. A start of None is settled later, by `begin_together`."""
        if self.job.size == 1:
            return None, None
        resumes = [each for each in self.job.collect(earlier) if each]
        if not resumes:
            draws = self.spec.seed is None and self.spec.is_random and not self.spec.grow_from.after
            return self.job.on_root(lambda: draw_seed() if draws else self.spec.seed), None
        # A rank that died before its first event may hold an earlier guess at the start.
        seed, start = resumes[0].seed, max(each.start for each in resumes)
        if any(each.seed != seed or (each.events and each.start != start) for each in resumes):
            raise UsageError(
                "--shard auto: the ranks' progress is of different streams; remove it to start again"
            )
        return seed, start

    def begin_together(self, planned_start: int) -> int:
        """Wait for every rank, and return the latest of the starts that they planned."""
        return max(self.job.collect(planned_start))

    def _found(self, count: str) -> Shard:
        if launched_size():
            self.job = join_job()
            if count and int(count) != self.job.size:
                raise UsageError(
                    f"--shard auto/{count}: the MPI job has {self.job.size} ranks; give only auto"
                )
            return Shard(self.job.rank, self.job.size)
        if _INDEX not in os.environ:
            raise UsageError(
                "--shard auto is for mpiexec or a Kubernetes Indexed Job; elsewhere give --shard I/N"
            )
        if not (count := count or os.environ.get(_COUNT, "")):
            raise UsageError(
                f"--shard auto: Kubernetes does not say how many there are; give auto/N or {_COUNT}"
            )
        try:
            return Shard(*map(int, parse_shard(f"{os.environ[_INDEX]}/{count}").split("/")))
        except ValueError as error:
            raise UsageError(
                f"--shard auto: with {_INDEX}={os.environ[_INDEX]} and {count} shards, {error}"
            ) from None

    def _check_repeatable(self) -> None:
        spec = self.spec
        if spec.seed is None and spec.is_random and not spec.grow_from.after:
            raise UsageError("--shard: every shard must make the same stream; add the same --seed to each")
        if spec.timing.start == "now" or (
            spec.timing.start is None and (spec.timing.rate or not spec.model.recorded)
        ):
            raise UsageError(
                "--shard: every shard must give the same times; add the same --start TIME to each"
            )

    def _own_options(self, number: int) -> RunOptions:
        """All shards have one command, so each puts its number into the names of its files."""
        options, ranks = self.options, self.job.ranks_on_host
        to, truth = options.output.to, options.patterns.truth
        if to == STDOUT and self.job.size > 1 and not self.job.rank and not stat.S_ISREG(os.fstat(1).st_mode):
            log.warning("mpiexec may mix the ranks' output within a line; --to FILE gives each rank a file")
        return replace(
            options,
            output=replace(options.output, to=to if to == STDOUT or "://" in to else _numbered(to, number)),
            playback=replace(options.playback, max_memory=options.playback.max_memory or shared_limit(ranks)),
            patterns=TruthOptions(truth=_numbered(truth, number) if truth and "://" not in truth else truth),
            checkpoint=options.checkpoint and _numbered(options.checkpoint, number),
            summary=options.summary and _numbered(options.summary, number),
            metrics_port=options.metrics_port and options.metrics_port + self.job.rank,
        )


def _numbered(path: str, number: int) -> str:
    """edges.csv.gz becomes edges-3.csv.gz, and out/ becomes out-3/. A device or a pipe keeps its name."""
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        return path
    folder, name = os.path.split(
        os.path.abspath(path) if path.rstrip("/") in (".", "..", "") else path.rstrip("/")
    )
    numbered = re.sub(r"^(\.*[^.]*)", rf"\1-{number}", name)
    return os.path.join(folder, numbered) + "/" * (path.endswith("/") or os.path.isdir(path))
