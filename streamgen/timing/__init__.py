"""Event time, and the pacer that holds a stream to it."""
