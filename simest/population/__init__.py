"""The stock and its dynamics: one year's step, the equilibrium, and the fish that a fleet or survey meets."""
