"""What is asked of one model without a scenario: its diagnosis, its posterior, and a simulated trial."""
