"""Matplotlib plots of `Scores`. Each function accepts an `ax` and returns the figure."""

from hiereval.plots.calibration import coverage, pit_histogram
from hiereval.plots.lines import by_cutoff, by_horizon
from hiereval.plots.series import series
from hiereval.plots.spread import mcb, violin
from hiereval.plots.tables import frequency_heatmap, heatmap
from hiereval.plots.uncertainty import intervals

__all__ = [
    "by_cutoff",
    "by_horizon",
    "coverage",
    "frequency_heatmap",
    "heatmap",
    "intervals",
    "mcb",
    "pit_histogram",
    "series",
    "violin",
]
