"""The running processor: sources, ingest, workers, metrics and the web page."""
