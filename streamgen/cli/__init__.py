"""The command line: a thin layer over the specs and the library."""
