"""The graph algorithms behind `stats`."""
