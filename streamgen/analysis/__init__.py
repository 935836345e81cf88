"""Statistics and reports of a graph."""
