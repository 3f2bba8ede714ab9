"""Bytes in, packets and counts out. Only `decoder` and the modules below it import numba."""
