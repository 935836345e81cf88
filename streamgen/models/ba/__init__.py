"""Barabási–Albert, and its variant with ageing and fitness."""
