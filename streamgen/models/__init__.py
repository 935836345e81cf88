"""Graph models: a spec that validates itself, and a source of edges for it."""
