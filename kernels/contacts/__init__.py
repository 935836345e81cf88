"""The contacts model: who is active, whom each node remembers, and how the next edge is chosen."""
