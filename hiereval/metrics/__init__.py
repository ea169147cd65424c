"""The metrics on NumPy arrays, with one module for each family, and their registry."""

from importlib import import_module

# Importing a family registers its metrics, so this is the order of `list_metrics`.
for _family in (
    "point",
    "scaled",
    "relative",
    "revisions",
    "quantile",
    "weighted_interval",
    "inventory",
    "sample",
    "multivariate",
):
    import_module(f"{__name__}.{_family}")
