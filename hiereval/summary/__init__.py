"""Turn the sums from scoring into ratios, averages, confidence intervals and tables."""
