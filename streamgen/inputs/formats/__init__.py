"""Opening an input, and reading rows from each kind of file, a backfill or a topic."""
