"""An input, played as a stream."""
