"""The one owner of a run's progress: it loads, advances and saves the checkpoint."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from streamgen.core.files import write_atomically
from streamgen.pipeline.fingerprints import spec_fingerprints
from streamgen.pipeline.spec import StreamSpec
from streamgen.run.checkpoint import Checkpoint, load_checkpoint, run_identity
from streamgen.run.summary import Tally
from streamgen.sinks.base import Shard, Sink
from streamgen.sinks.output import Output


class Progress:
    """It is kept in the --checkpoint file, in a sink that keeps progress, or in both."""

    def __init__(self, spec: StreamSpec, output: Output, path: str | None, shard: Shard | None) -> None:
        self._spec, self._identity, self._path = spec, run_identity(spec, output, shard), path
        self._in_sink, self._where = f"the progress stored for {output.to}", f"--checkpoint {path}"
        # What an earlier run left, if this one resumes it.
        self.earlier = load_checkpoint(path) if path else None
        if self.earlier:
            self._check(self.earlier, self._where)
        self._saved: Checkpoint | None = None
        self._input_fingerprints: Mapping[str, str] = {}

    @cached_property
    def _spec_fingerprints(self) -> dict[str, str]:
        return spec_fingerprints(self._spec)

    @property
    def has_input(self) -> bool:
        """Whether the earlier run read something that can be compared only by reading it again."""
        return self.earlier is not None and bool(self.earlier.fingerprints.keys() - self._spec_fingerprints)

    @property
    def resumed_at(self) -> int:
        """The number of events that earlier runs delivered."""
        return self.earlier.position if self.earlier else 0

    def checked(self, text: str) -> Checkpoint:
        """Read the progress that a sink has stored. That of another stream is refused."""
        stored = Checkpoint.from_text(text, self._in_sink)
        self._check(stored, self._in_sink)
        return stored

    def check_other_shard(self, text: str) -> None:
        """Refuse to send a share of one stream beside a shard of another."""
        stored = Checkpoint.from_text(text, self._in_sink)
        self._check(replace(stored, spec={**stored.spec, "shard": self._identity["shard"]}), self._in_sink)

    def verify(self, fingerprints: Mapping[str, str]) -> None:
        """Refuse to resume on an input that has changed. Call this once it has been read."""
        self._input_fingerprints = fingerprints
        if self.earlier:
            self.earlier.check_fingerprints(fingerprints, self._where)

    def adopt(self, text: str | None) -> None:
        """Go by the sink's own record and not by the file, even where the sink has none."""
        self.earlier = None  # so that a refused record leaves no figures in the summary
        self.earlier, self._where = self.checked(text) if text else None, self._in_sink

    def open(self, seed: int, start: int) -> None:
        """Save the seed and the start before any event is written, so that a crash cannot lose them."""
        latest = self._saved or self.earlier
        if latest is None or latest.start != start:
            fingerprints = {**self._spec_fingerprints, **self._input_fingerprints}
            self._save(Checkpoint(self._identity, seed, start).with_fingerprints(fingerprints))

    def discard(self) -> None:
        """Undo `open` after a failed start, or the file would refuse the corrected command."""
        if self._path and self._saved and not self.earlier:
            os.remove(self._path)

    def commit(self, sink: Sink, tally: Tally, last: bool = False) -> None:
        """Wait until the sink has what was sent, and save that position."""
        reached = self._reached(tally, finished=last)
        point = sink.commit(reached.to_text())
        # The file says "finished" only after the sink is closed, since closing may write more.
        position = reached.position - point.uncommitted
        self._save(replace(reached, position=position, finished=False, sink=point.state))

    def finish(self, tally: Tally) -> None:
        self._save(self._reached(tally, finished=True))

    def _check(self, stored: Checkpoint, where: str) -> None:
        stored.check_against(self._identity, where)
        stored.check_fingerprints(self._spec_fingerprints, where)

    def _reached(self, tally: Tally, finished: bool) -> Checkpoint:
        latest = self._saved or self.earlier
        assert latest is not None
        elapsed = max(tally.last_due, latest.elapsed)
        return replace(latest, position=self.resumed_at + tally.events, elapsed=elapsed, finished=finished)

    def _save(self, checkpoint: Checkpoint) -> None:
        self._saved = checkpoint
        if self._path:
            write_atomically(self._path, checkpoint.to_text())
