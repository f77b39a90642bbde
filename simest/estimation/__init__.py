"""Fitting a model: the search, the verdict on it, and standard errors."""
