"""Bytes in, packets and counts out. `batch`, `decoded`, `digests`, `counts` and `profile` need no kernel."""
