"""The Bolt sink."""
