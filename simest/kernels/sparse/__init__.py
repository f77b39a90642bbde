"""The kernels of sparse random effects. They are compiled apart from the others, and only if a model needs them."""
