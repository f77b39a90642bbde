"""Selectivity, retention, and the ways in which fishing mortality is found."""

from simest.fishing import domes, free_forms, random_f, unit_mean

__all__ = ["domes", "free_forms", "random_f", "unit_mean"]
