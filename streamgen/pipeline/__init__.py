"""Model, clock and effects, joined into a stream that is a pure function of its spec and seed."""
