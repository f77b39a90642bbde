"""One replicate of a cross-test or of a closed loop, and the operating model that it is drawn from."""
