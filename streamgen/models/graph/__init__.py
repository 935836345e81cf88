"""Typed graphs: the user's own nodes, edges and properties, as a stream of changes."""
