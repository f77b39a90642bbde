"""The report of `mcmc`."""
