"""Slow, plain versions of the models, for the fast ones to be tested against."""
