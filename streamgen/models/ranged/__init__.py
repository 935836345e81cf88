"""Models with a fixed set of nodes, and what they share with the copy model: a size known in advance."""
