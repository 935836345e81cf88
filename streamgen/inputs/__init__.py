"""Edge lists that users bring."""
