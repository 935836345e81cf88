"""A message whose schema is in a registry begins with a zero and the schema's id."""

FRAME_BYTES = 5
