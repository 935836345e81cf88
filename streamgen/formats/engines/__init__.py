"""Definitions with which stream processors read a topic."""
