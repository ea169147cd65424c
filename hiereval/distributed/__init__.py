"""Score Spark and Dask frames on their workers, and collect only the sums."""
