"""Dates and periods: one parser, one inference of the frequency, and the grid of steps."""
