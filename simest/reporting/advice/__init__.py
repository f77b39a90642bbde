"""The report on one year's advice."""
