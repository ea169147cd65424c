"""Evaluators run on panels, giving sums for each series and scores for whole levels."""
