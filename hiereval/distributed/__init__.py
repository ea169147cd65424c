"""The same call on Spark and Dask frames."""
