"""Self-tests, bootstraps, cross-tests and closed loops: their settings, replicates, storage and summaries."""
