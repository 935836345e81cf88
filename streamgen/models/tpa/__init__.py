"""Temporal preferential attachment, on the exact samplers or on those of its paper."""
