"""How parts declare their settings and parameters, and how parameters get their values."""
