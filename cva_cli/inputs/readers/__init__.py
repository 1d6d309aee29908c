"""From YAML, CSV, Excel and Parquet files to the values that the schemas define."""
