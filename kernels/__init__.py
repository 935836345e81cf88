"""The compiled loops. Importing any module here imports numba, so do it only when work starts."""
