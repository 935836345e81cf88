"""Parts that the growth models share. In those, each edge depends on the graph so far."""
