"""Deletes, lateness, duplicates and properties, laid over a model's edges."""
