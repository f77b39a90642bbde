"""Figures, findings and the HTML report, made from stored results alone."""
