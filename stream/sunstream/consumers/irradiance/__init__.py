"""Self-test, cold-space and solar messages in; `cavity`, `tsi` and `tsi-daily` records out."""
