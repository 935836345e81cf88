"""Deletes, lateness, duplicates and property values."""
