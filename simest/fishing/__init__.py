"""Selectivity, and the ways in which fishing mortality is found."""
