"""Sharing work among MPI ranks."""
