"""Growth, weight, maturity, fecundity, natural mortality and recruitment."""
