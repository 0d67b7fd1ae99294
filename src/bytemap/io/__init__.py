"""JSON, CSV, Parquet, NetCDF, xarray and Dask; and many files at once."""
