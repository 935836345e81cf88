"""The loops of the copy model, and of the models with a fixed set of nodes."""
