"""The loops of the numba engine. Importing any module here imports numba."""
