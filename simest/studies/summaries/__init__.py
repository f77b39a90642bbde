"""From stored replicates to metrics and their Monte Carlo errors."""
