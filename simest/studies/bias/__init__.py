"""Why a cross-test's estimates are biased: the error, divided among the terms of the objective."""
