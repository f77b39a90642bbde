"""Growth, weight, maturity, fecundity, natural mortality, recruitment and movement."""

from simest.biology import absolute_curves, growth_curves, recruitment_curves

__all__ = ["absolute_curves", "growth_curves", "recruitment_curves"]
