"""The report of a cross-test, and of its special cases, the self-test and the bootstrap."""
