"""The record, and its encodings."""
