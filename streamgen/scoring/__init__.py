"""`streamgen score`: a detector's alerts against the truth of a planted stream."""
