"""The contacts model: a stream of interactions with memory."""
