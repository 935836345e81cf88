"""`streamgen load`: a run with reads beside its writes, and a verdict on the system at the other end."""
