"""Growth, weight, maturity, fecundity, natural mortality, recruitment and movement."""

from simest.biology import growth_curves, recruitment_curves

__all__ = ["growth_curves", "recruitment_curves"]
