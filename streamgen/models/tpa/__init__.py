"""Temporal preferential attachment, on the exact sampler or on those of its paper."""
