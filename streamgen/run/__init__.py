"""A stream on its way to a sink: pacing, checkpoints and the summary."""
