"""Compute the M5 competition's official scores from the competition's files."""

from hiereval.m5.competition import M5, M5Frames, M5Score
from hiereval.m5.readers import read_calendar, read_sales, read_submission, read_weights
from hiereval.m5.structure import LEVELS, QUANTILES

__all__ = [
    "LEVELS",
    "M5",
    "QUANTILES",
    "M5Frames",
    "M5Score",
    "read_calendar",
    "read_sales",
    "read_submission",
    "read_weights",
]
