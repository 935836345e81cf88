"""What each column of an input means, and its cells as nodes and times."""
