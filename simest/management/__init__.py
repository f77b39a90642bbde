"""A management procedure: how data are collected, assessed, turned into advice, and implemented."""
