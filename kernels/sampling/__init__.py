"""Drawing a node by its weight."""
