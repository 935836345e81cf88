"""History in bulk."""
