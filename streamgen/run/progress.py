"""The one owner of a run's progress: it loads, advances and saves the checkpoint."""

import os
from dataclasses import replace

from streamgen.core.files import write_atomically
from streamgen.pipeline.spec import StreamSpec
from streamgen.run.checkpoint import Checkpoint, load_checkpoint, run_identity
from streamgen.run.summary import Tally
from streamgen.sinks.base import Sink
from streamgen.sinks.output import Output


class Progress:
    """It is kept in the --checkpoint file, in a sink that keeps progress, or in both."""

    def __init__(self, spec: StreamSpec, output: Output, path: str | None) -> None:
        self._spec, self._output, self._path = spec, output, path
        # What an earlier run left, if this one resumes it.
        self.earlier = load_checkpoint(path) if path else None
        if self.earlier:
            self.earlier.check_against(spec, output, f"--checkpoint {path}")
        self._saved: Checkpoint | None = None

    @property
    def resumed_at(self) -> int:
        """The number of events that earlier runs delivered."""
        return self.earlier.position if self.earlier else 0

    def checked(self, text: str) -> Checkpoint:
        """Read the progress that a sink has stored. That of another stream is refused."""
        where = f"the progress stored for {self._output.to}"
        stored = Checkpoint.from_text(text, where)
        stored.check_against(self._spec, self._output, where)
        return stored

    def adopt(self, text: str | None) -> None:
        """Go by the sink's own record and not by the file, even where the sink has none."""
        self.earlier = None  # so that a refused record leaves no figures in the summary
        self.earlier = self.checked(text) if text else None

    def open(self, seed: int, start: int) -> None:
        """Save the seed and the start before any event is written, so that a crash cannot lose them."""
        if self.earlier:
            return
        if self._saved is None or self._saved.start != start:
            self._save(Checkpoint(run_identity(self._spec, self._output), seed, start))

    def discard(self) -> None:
        """Undo `open` after a failed start, or the file would refuse the corrected command."""
        if self._path and self._saved:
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

    def _reached(self, tally: Tally, finished: bool) -> Checkpoint:
        latest = self._saved or self.earlier
        assert latest is not None
        elapsed = max(tally.last_due, latest.elapsed)
        return replace(latest, position=self.resumed_at + tally.events, elapsed=elapsed, finished=finished)

    def _save(self, checkpoint: Checkpoint) -> None:
        self._saved = checkpoint
        if self._path:
            write_atomically(self._path, checkpoint.to_text())
