"""Parquet files, the data package, the report, and the switch to a new build."""
