"""Run evaluators on aligned panels, giving sums for each series and scores for whole levels."""
