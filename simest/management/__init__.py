"""A management procedure: how data are collected, assessed, turned into advice, and implemented."""

from simest.management import agency_rules, autocorrelation, data_limited_rules, surplus  # noqa: F401  (registers their kinds and keys)
