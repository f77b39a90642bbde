"""The checks that a reviewer asks of a fit, each on any data set of the model's design."""
