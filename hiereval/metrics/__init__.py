"""Formulas on NumPy arrays, one module a family, and their registry."""
