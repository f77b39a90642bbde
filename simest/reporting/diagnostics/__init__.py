"""The reports of `diagnose` and `mcmc`."""
