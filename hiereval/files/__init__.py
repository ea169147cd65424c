"""Read CSV, Excel and Parquet files into clean frames, and write result tables to files."""
