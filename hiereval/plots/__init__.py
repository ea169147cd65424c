"""Pictures of `Scores`. Each function accepts an `ax` and returns the figure."""

from hiereval.plots.calibration import coverage, pit_histogram
from hiereval.plots.series import mcb, violin
from hiereval.plots.tables import by_horizon, frequency_heatmap, heatmap

__all__ = [
    "by_horizon",
    "coverage",
    "frequency_heatmap",
    "heatmap",
    "mcb",
    "pit_histogram",
    "violin",
]
