"""Ratios, averages and tables."""
